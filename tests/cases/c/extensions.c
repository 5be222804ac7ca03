// std: gnu11 gnu2x
#include <assert.h>
#include <stdatomic.h>
#define MAX(a, b) ({ __typeof__(a) a_ = (a), b_ = (b); a_ > b_ ? a_ : b_; })
#define TWICE(v) ((v) + (v))
#define QUICK(v) (__builtin_constant_p(v) ? TWICE(v) : slow(v))
typedef int lanes __attribute__((vector_size(16)));
typedef float named __attribute__((ext_vector_type(4)));
struct point { int x, y; };
int slow(int);
volatile int port;
volatile struct point device;

int macros(int n, int m) {
  int r = MAX(n++, m++);
  r += QUICK(n++);
  r += TWICE(                                      // expect: unsequenced -- TWICE
      n++);
  r += MAX(n++, 0) + n;                            // expect: order-dependent
  r += ({ n++; n++; });
  r += ({
    m = m++;                                       // expect: unsequenced
    n = n--;                                       // expect: unsequenced
    0;
  });
  n += ({ n++; 1; });
  assert(n++ == n);                                // expect: unsequenced
  return r + (n++ ?: n) + __builtin_expect(n, 0);  // expect: unsequenced
}

int types(int n, void *p) {
  typedef int row[n++][n];                         // expect: unsequenced
  row *rows = (row *)p + n++;
  __typeof__(n++) m = n;
  int (*cube)[n--][n] = p;                         // expect: unsequenced
  m += sizeof(int (*)[n++]) + n;
  m += sizeof(cube[n++]) + n;                      // expect: unsequenced
  m += _Alignof(int[n++]) + n;
  m += _Generic(n--, default: n) + __builtin_choose_expr(0, n++, 1);
  return m + __builtin_object_size((char *)rows + n++, 0) + n;
}

int lists(int n, int *p) {
  struct point a[2] = {{n++, 0}, {1, n}};          // expect: order-dependent
  struct point b = {*p++, *p++};                   // expect: order-dependent
  struct point c = {n, n};
  int d[2] = {n = 1, n = 1};
  int e[40] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 1, 2, 3, 4, 5, 6, 7, 8, 9, n--, n}; // expect: order-dependent
  c = (struct point){c.y, c.x};
  n = (int){n++};                                  // expect: unsequenced
  return a[0].x + b.x + d[0] + e[0];
}

int others(lanes v, named w, _Complex double z, atomic_int *count, int n) {
  int r = v[0]++ + v[1];
  r += v[2]++ + v[2];                              // expect: unsequenced
  r += (w.x = 1) + w.y;
  r += (w.xy = 1).x + w.y;                         // expect: unsequenced
  r += __real__ z++ + __imag__ z;                  // expect: unsequenced
  r += (__real__ z = 1) + __imag__ z;
  r += (*count)++ + *count;                        // expect: unsequenced
  r += atomic_load(count) - atomic_load(count);
  r += __atomic_exchange_n(&n, 1, __ATOMIC_SEQ_CST) - n; // expect: order-dependent
  r += __sync_fetch_and_add(&n, 1) - n;            // expect: order-dependent
  __asm__("" : : "r"(n++), "r"(n));                // expect: unsequenced
  __asm__("" : "=r"(n) : "r"(n));
  return r;
}

int volatiles(void) {
  int r = port - port;                             // expect: unsequenced -- two unsequenced reads of volatile 'port'
  r += device.x - device.y;
  port = port;
  port |= 1;
  port += port;                                    // expect: unsequenced
  return r + (port ? port : 0);
}
