// std: gnu11
// Out-parameters, static results and errno of functions in ISO C and POSIX.
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
void use(long, long);
void texts(const char *, const char *);

void waiting(int fd, int n) { use(ioctl(fd, FIONREAD, &n), n); }                    // expect: order-dependent
void received(int fd, struct msghdr *m) { use(recvmsg(fd, m, 0), m->msg_flags); }   // expect: order-dependent
void shared_names(void) { texts(tmpnam(NULL), tmpnam(NULL)); }                      // expect: order-dependent
void own_names(char *a, char *b) { texts(tmpnam(a), tmpnam(b)); }
void position(FILE *f) { use(ftell(f), errno); }                                    // expect: order-dependent
void same_limit(struct rlimit *a, struct rlimit *b) { use(setrlimit(0, a), getrlimit(0, b)); } // expect: order-dependent
void other_limit(struct rlimit *a, struct rlimit *b) { use(setrlimit(0, a), getrlimit(1, b)); }

static int unpack(int count, ...) {
  va_list all;
  va_start(all, count);
  *va_arg(all, int *) = count;
  va_end(all);
  return 0;
}
void unpacked(int n) { use(unpack(1, &n), n); }                                     // expect: order-dependent
void unpacked_elsewhere(int n, int m) { use(unpack(1, &m), n); }

int fill(int *);
void waits_for_value(void) { int n; use(fill(&n), n); }                             // expect: order-dependent
void has_value(void) { int n = 0; use(fill(&n), n); }

struct cell { struct cell *next; int is_marked; };
static struct cell *cells;
static int debt;
static void sweep(void) {
  struct cell *first = cells;
  if (first && !first->is_marked) {
    cells = first->next;
    free(first);
  }
}
static struct cell *new_cell(void) {
  if (++debt > 100)
    sweep();
  struct cell *c = calloc(1, sizeof *c);
  c->next = cells;
  return cells = c;
}
void pair(struct cell *, struct cell *);
void unrooted(void) { pair(new_cell(), new_cell()); }                               // expect: order-dependent -- lifetime
