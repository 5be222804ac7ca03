#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char trace[64];
static int failures;

static int t(char name) {
  trace[strlen(trace)] = name;
  return 1;
}

static int isReversed(void) { return getenv("SEQPOINT_REORDER") != 0; }

static void compare(int line, const char *plain, const char *reversed) {
  if (strcmp(trace, isReversed() ? reversed : plain)) {
    printf("line %d: %s\n", line, trace);
    ++failures;
  }
  memset(trace, 0, sizeof trace);
}

#define ORDER(expression, plain, reversed)                                                                             \
  do {                                                                                                                 \
    (void)(expression);                                                                                                \
    compare(__LINE__, plain, reversed);                                                                                \
  } while (0)
#define CHECK(condition) ORDER((condition) || t('!'), "", "")
