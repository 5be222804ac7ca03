// std: gnu11
// flags: -O2 -D_FORTIFY_SOURCE=2
#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
struct record { char name[8]; int age; };
#define use(a, b) pair((long)(a), (long)(b))
int pair(long, long);
static const char *describe(const char *path) { return access(path, F_OK) ? "missing" : "there"; }
static int byte(int fd) { unsigned char c; return read(fd, &c, 1) == 1 ? c : -1; }
static int argument(va_list *list) { return va_arg(*list, int); }

void streams(FILE *in, FILE *other, int fd, int second, char *line) {
  use(getc_unlocked(in), feof(in));      // expect: order-dependent -- '*in'
  use(fgetc(in), fgetc(other));
  use(fgets(line, 8, in), line[0]);      // expect: order-dependent
  use(printf("a"), putchar('b'));        // expect: order-dependent -- '*stdout'
  use(fprintf(stdout, "a"), puts("b"));  // expect: order-dependent
  use(fprintf(stderr, "a"), puts("b"));
  use(byte(fd), byte(fd));               // expect: order-dependent -- the file descriptor 'fd'
  use(byte(0), byte(0));                 // expect: order-dependent
  use(byte(fd), byte(second));
  use(lseek(fd, 0, SEEK_CUR), write(fd, line, 1)); // expect: order-dependent
  use(fclose(in), ferror(in));           // expect: order-dependent
  printf("%s %d", strerror(errno), errno);
}

void files(const char *path, const char *other, struct stat *status) {
  use(describe(path), errno);            // expect: order-dependent -- 'describe' calls 'access', which modifies 'errno'
  use(describe(path), strerror(errno));  // expect: order-dependent
  use(describe(path), describe(other));
  use(unlink(path), fopen(path, "r"));   // expect: order-dependent -- the file 'path'
  use(mkdir("d", 0700), stat("d", status)); // expect: order-dependent
  use(unlink("a"), unlink("b"));
  use(stat(path, status), status->st_size); // expect: order-dependent
}

void memory(char *text, char *copy, struct record *r, struct in_addr a, struct in_addr b, time_t t, double x, va_list *list, int n) {
  char buffer[16], *end;
  int exponent;
  use(memcpy(buffer, text, 8), buffer[7]); // expect: order-dependent
  use(memcpy(buffer, text, 8), buffer[8]);
  use(strcpy(r->name, text), r->age++);
  use(snprintf(buffer, sizeof buffer, "%d", n), strlen(buffer)); // expect: order-dependent
  use(sprintf(copy, "%s", text), strlen(text));
  use(strtol(text, &end, 10), end - text); // expect: order-dependent
  use(frexp(x, &exponent), exponent);    // expect: order-dependent
  use(strsep(&text, ","), strsep(&text, ",")); // expect: order-dependent
  use(inet_ntoa(a), inet_ntoa(b));       // expect: order-dependent -- the static result of inet_ntoa
  use(ctime(&t), gmtime(&t));            // expect: order-dependent
  use(drand48(), drand48());             // expect: order-dependent
  use(argument(list), argument(list));   // expect: order-dependent
  use(realloc(copy, 9), *copy);          // expect: order-dependent
  use(toupper(text[0]), isdigit(text[1]) + sqrt(x));
  use(strdup(text), strdup(text));
  use(time(NULL), time(NULL));
}
