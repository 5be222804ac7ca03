// std: c++17 c++20
#include <typeinfo>
int use(long, long);
int counter;
int next() { return ++counter; }

struct Base { int at = 0; int take() { return at++; } };
struct Extra { int more = 0; int bump() { return more++; } };
struct Derived : Extra, Base {
  mutable int cache = 0;
  int peek() const { return at; }
  int sneaky() const { return cache++; }
  int both() { return take() - take(); }           // expect: order-dependent -- 'this->at'
  int apart() { return take() - bump(); }
  static int shared;
  static int share() { return shared++; }
};
struct Left : virtual Base {};
struct Right : virtual Base {};
struct Diamond : Left, Right {};
struct Ticket { int number; Ticket() : number(next()) {} operator int() const { return number; } };
struct Cursor { int &at; explicit Cursor(int &at) : at(at) {} int step() { return at++; } };
struct Members {
  int a, b = next() - next();                      // expect: order-dependent
  Members(int n) : a(n++ + n) {}                   // expect: unsequenced
  Members() : a(next()) {}
};
struct Depth { Depth() { ++counter; } ~Depth() { --counter; } };
int guarded() { Depth depth; return counter; }
int defaulted(int a = next(), int b = next());
int early = next() - counter;                      // expect: order-dependent

void objects(Derived &d, Diamond &m, int n) {
  use(d.take(), d.peek());                         // expect: order-dependent -- 'd.at'
  use(d.take(), d.more);
  use(d.sneaky(), d.sneaky());                     // expect: order-dependent
  use(d.share(), Derived::shared);                 // expect: order-dependent
  use(m.take(), m.at);                             // expect: order-dependent
  use(Ticket(), Ticket());                         // expect: order-dependent
  use(guarded(), guarded());
  Cursor cursor(n);
  use(cursor.step(), n);                           // expect: order-dependent
  use(Cursor(n).step(), n);                        // expect: order-dependent
  defaulted();                                     // expect: order-dependent
  defaulted(1);
  int (Base::*method)() = &Base::take;
  use((d.*method)(), d.at);                        // expect: order-dependent
  use(sizeof(n++) + typeid(n++).hash_code(), n);
}

struct Shape { virtual int id() = 0; virtual int area() const = 0; virtual ~Shape() {} };
struct Square : Shape {
  int side = 0, ids = 0;
  int id() override { return ids++; }
  int area() const override { return side; }
};
struct Blob : Shape {
  int raw[2];
  int id() override { return 0; }
  int area() const override { return raw[1]; }
};
void virtuals(Shape &s) {
  use(s.id(), s.id());                             // expect: order-dependent
  use(s.id(), s.area());
}

struct Counter { int n = 0; int operator()() { return n++; } };
template <class F> int call(F &&f) { return f(); }
struct Owner {
  int n = 0;
  int inside() { auto f = [this] { return n++; }; return f() - n; }    // expect: order-dependent
  int copied() { auto f = [*this]() mutable { return n++; }; return f() - n; }
};
void closures(int n, int *p, Counter c) {
  auto by_reference = [&n] { return n++; };
  auto by_pointer = [p] { return (*p)++; };
  auto own = [k = n]() mutable { return k++; };
  auto generic = [](auto &v) { return v++; };
  use(by_reference(), n);                          // expect: order-dependent
  use(call(by_reference), n);                      // expect: order-dependent
  use(by_pointer(), *p);                           // expect: order-dependent
  use(own(), own());                               // expect: order-dependent
  use(own(), n);
  use(generic(n), n);                              // expect: order-dependent
  use([&] { return n++; }(), n);                   // expect: order-dependent
  use(c(), c());                                   // expect: order-dependent
  use(c(), Counter()());
  [&] { return n++ + n; };                         // expect: unsequenced
  [a = next(), b = next()] { return a - b; };      // expect: order-dependent
  (void)([&] { n++; }, 0), n++;
}

struct Point { int x, y; };
int bindings(Point p) {
  auto &[x, y] = p;
  auto [u, v] = p;
  int r = x++ + y++ + u++ + v++;
  return r + (x++ + p.x);                          // expect: unsequenced
}

template <class T> int twice(T v) { return v++ - v; } // expect: unsequenced -- in the instantiation 'twice<
template <class T> int never_used(T v) { return v++ - v; }
template <bool B> int chosen(int n) { if constexpr (B) return n++ + n; else return 0; }
template <class T> T read() { return T(next()); }
template <class... T> int packed() { return use(read<T>()...); } // expect: order-dependent
template <class... T> int braced() { int all[] = {int(read<T>())...}; return all[0]; }
template <class... T> int folded(int n) { return ((n++ * sizeof(T)) - ...); } // expect: unsequenced
template <class... T> void comma(int n) { ((n += sizeof(T)), ...); }
template <class T> struct Box { T n; T get() { return n++ * n; } }; // expect: unsequenced
int templates() {
  twice(1), twice(1L), chosen<false>(1), packed<int, long>(), braced<int, long>();
  folded<int, long>(0), comma<int, long>(0);
  return Box<int>{}.get();
}

static int step_by_reference(int &n) { return n++; }
static int peek_by_reference(const int &n) { return n; }
void scalars_by_reference(int n, int m) {
  use(step_by_reference(n), n);                    // expect: order-dependent
  use(step_by_reference(n), peek_by_reference(n)); // expect: order-dependent
  use(step_by_reference(n), peek_by_reference(m));
}
