/* Each ORDER names the calls of an expression as Clang orders them, and then as they must be once it is reversed. */
#include "trace.h"

#include <errno.h>
#include <stdarg.h>

struct pair {
  int a, b;
};
struct wide {
  int row[16];
};
struct bits {
  unsigned low : 4;
};
static int row[4];
static struct pair pairs[2];
static struct wide shared;
static struct bits bits[2];

static int three(int a, int b, int c) { return a + b + c; }
static int (*pick(char name))(int, int, int) { return t(name), three; }
static int *at(char name) { return t(name), row; }
static struct pair pair(char name) {
  struct pair made = {1, 2};
  return t(name), made;
}
static int sum(struct pair p, struct pair q) { return p.a + q.b; }
static int bump(void) { return ++shared.row[0]; }
static int first(struct wide w, int ignored) { return w.row[0] + 0 * ignored; }
static int variadic(int count, ...) {
  va_list rest;
  va_start(rest, count);
  count = va_arg(rest, struct pair).b;
  va_end(rest);
  return count;
}
static void nothing(int a, int b) { (void)a, (void)b; }
#define TWICE(x, y) (t(x) * t(y))

int main(void) {
  int local = 0;
  errno = 77;
  ORDER(t('a') - t('b'), "ab", "ba");
  CHECK(errno == 77);
  ORDER(three(t('a'), t('b') + t('c'), -(long)(t('d') < t('e'))), "abcde", "edcba");
  ORDER(pick('a')(t('b'), 0, t('c')), "abc", "cba");
  ORDER(nothing(t('a'), t('b')), "ab", "ba");
  ORDER(*at('a') = t('b'), "ba", "ab");
  ORDER(*at('a') += t('b'), "ba", "ab");
  ORDER(at('a')[t('b')]++, "ab", "ba");
  ORDER(pairs[t('a')] = pair('b'), "ab", "ba");
  ORDER(bits[t('a')].low = t('b'), "ba", "ab");
  ORDER(local = sum(pair('a'), pair('b')), "ab", "ba");
  ORDER(local += variadic(t('a'), pair('b')), "ab", "ba");
  CHECK(local == 5 && pairs[1].b == 2 && bits[1].low == 1);
  ORDER((t('a') && t('b')) + (t('c'), t('d') ? t('e') : t('f')), "abcde", "cdeab");
  ORDER(TWICE('a', 'b') && TWICE('c', 'd'), "abcd", "badc");
  ORDER(sizeof(t('a') + t('b')) + __builtin_constant_p(t('c') + t('d')), "", "");
  ORDER(__builtin_expect(t('a') + t('b'), 0), "ab", "ba");
  ORDER(snprintf(0, 0, "%d%d", t('a'), t('b')), "ab", "ba");
  ORDER(t('a') * 2.0 + t('b') * (__extension__ 1.0i), "ab", "ba");
  CHECK(first(shared, bump()) == !isReversed());
  /* Its declaration cannot be generated twice, but the expressions within it can. */
  ORDER(t('a') + __extension__({
          int inner = t('b') + t('c');
          inner;
        }),
        "abc", "acb");
  return failures;
}
