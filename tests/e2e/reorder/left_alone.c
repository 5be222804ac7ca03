// `bisect -v` must list the marked lines, and no others.
static int n, row[4];
static int f(void) { return n = 1; }
static int two(int a, int b) { return a + b; }

int tail(int a, int b) {
  __attribute__((musttail)) return two(f(), f()); // left alone
}
void sizes(int (*grid)[f()][f()]) {} // left alone
void size(int (*line)[f() + f()]) {} // left alone

int main(void) {
  int local = f() - f();
  int list[] = {f(), f()};             // left alone
  int grid[f()][f()];                  // left alone
  int line[f() + f()];                 // left alone
  typedef int Line[f() + f()];         // left alone
  local = sizeof(int[f() + f()]);      // left alone
  (void)(int (*)[f() + f()])row;       // left alone
  n += f();                            // left alone
  __asm__("" : : "r"(f()), "r"(f()));  // left alone
  __asm__("" : : "r"(f() - f()));      // left alone
  __atomic_store_n(row + f(), f(), 0); // left alone
  local = f() + ({ f(); });            // left alone
#pragma omp simd
  for (int i = 0; i < 2; ++i)
    row[i] = f() - f(); // left alone
  int ordered[] = {f(), 1}, plain[f()];
  local += f();
  local = sizeof(f() + f());
  __asm__("" : : "r"(f()), "r"(local));
  return 0;
}
