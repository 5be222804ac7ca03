// As left_alone.c.
#include <new>
#include <typeinfo>

static int f() { return 1; }
struct Counter {
  int next() { return 1; }
  virtual ~Counter() {}
} counters[3], counter;
struct Pair {
  Pair(int = f(), int = f()) {}
};
void *operator new(std::size_t size, int, int) { return operator new(size); }

int argument(int a = f() - f()) { return a; } // left alone
int lone(int a = f()) { return a; }
constexpr int one() { return 1; }
int constant(int a = one() + one()) { return a; }
struct Members {
  int open = f() - f(); // left alone
  int closed = f();
};
struct Implicit {
  Pair pair;
  Implicit() {} // left alone
};
template <class T> int variable = -(counter.next() - counter.next()); // left alone
template <class T> void instantiated() {
  counter.next() - counter.next(); // left alone
}
template void instantiated<int>();
template void instantiated<char>();
template <class T> struct Holder {
  int member = f() - T(f());                       // left alone
  int method(int a = f() - T(f())) { return a; }   // left alone
  int unused(int a = f() - T(f())) { return a; }
};

int main() {
  int local = f() - f();
  local = argument() + lone() + constant() + Members().open + variable<int> + variable<char>;
  local = Holder<int>().method();
  Implicit implicit;
  [a = f(), b = f()] {}(); // left alone
  [a = f(), local] {}();
  operator delete(new (f(), f()) int); // left alone
  delete new Pair(f(), f());
  (void)typeid(counters[f() + f()]); // left alone
  (void)typeid(f() + f());
}
