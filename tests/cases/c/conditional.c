// std: c11
// options: --enable conditional,volatile
#include <stdlib.h>
struct a { int x, y; };
struct b { int x; };
int shared, unseen(int *), reads(void) __attribute__((pure));
static int hidden, leaked;
static const int fixed[2];
int *const leak = &leaked;
volatile int first, second;

int indices(int *a, struct a *s, int i, int j) {
  int r = a[i]++ + a[j];                 // expect: conditional -- undefined if i == j
  r += a[2 * i]++ + a[2 * j + 1];
  r += s[i].x++ + s[j].y;
  return r;
}
int pointers(int *p, int *q, long *l, char *c, struct a *s, struct b *t) {
  int r = (*p)++ + *q;                   // expect: conditional -- undefined if p == q
  r += (*p)++ + *l;
  r += (*p)++ + *c;                      // expect: conditional
  r += s->x++ + t->x;
  r += s->x++ + *p;                      // expect: conditional
  r += (*p)++ + hidden + fixed[r];
  r += (*p)++ + leaked;                  // expect: conditional
  *p = *q;
  return r;
}
int locals(int *p, int **pp, int *restrict only) {
  int x = 0, y = 0, z[2] = {0}, *fresh = malloc(sizeof(int));
  unseen(&x);
  int r = (*p)++ + x;
  r += (**pp)++ + x;                     // expect: conditional
  r += (**pp)++ + y + z[r];
  r += (*only)++ + shared;
  r += (*fresh)++ + *p;
  return r;
}
int calls(int x, int y) {
  int r = unseen(0) - shared;            // expect: conditional -- unspecified if 'unseen(0)' modifies 'shared'
  r += unseen(&x) - y - hidden;
  r += reads() - shared;
  r += reads() - shared++;               // expect: conditional
  shared = unseen(0);
  return r;
}
int devices(void) {
  first = second;
  return first - second;                 // expect: volatile -- volatile 'first' and 'second'
}
