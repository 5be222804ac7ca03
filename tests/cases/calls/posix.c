// std: gnu11
#define _XOPEN_SOURCE 700
#include <errno.h>
#include <ftw.h>
#include <glob.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <utmpx.h>
#include <wchar.h>

void use(long, long);
static int visited;
static int visit(const char *name, const struct stat *status, int flag) { return visited++, 0; }
static long first_user(void) { setpwent(); return getpwent()->pw_uid; }
static int release(glob_t *found) { globfree(found); return 0; }

void out_parameters(pthread_attr_t *attributes, int scope, int policy, char *text, struct tm *when, locale_t locale) {
  use(pthread_attr_getscope(attributes, &scope), scope); // expect: order-dependent
  use(pthread_attr_getscope(attributes, &scope), pthread_attr_getschedpolicy(attributes, &policy));
  use(strftime_l(text, 8, "%Y", when, locale), text[0]); // expect: order-dependent
  use(strftime_l(text, 8, "%Y", when, locale), text[8]);
}

void hidden_state(double x, double y, void *page, glob_t *found, wchar_t *name) {
  use(getutxent()->ut_pid, getutxent()->ut_pid); // expect: order-dependent
  use(first_user(), getpwent()->pw_uid);         // expect: order-dependent
  use(first_user(), first_user());
  use(lgamma(x), signgam);                       // expect: order-dependent
  use(lgamma(x), lgamma(y));
  use(mprotect(page, 4096, PROT_READ), errno);   // expect: order-dependent
  use(release(found), found->gl_pathc);          // expect: order-dependent
  use(ftw(".", visit, 4), visited);              // expect: order-dependent
  use(wcsnlen(name, 4), name[0] = 0);            // expect: order-dependent
  use(wcsnlen(name, 4), wcswidth(name, 4));
}
