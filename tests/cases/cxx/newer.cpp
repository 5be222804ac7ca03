// std: c++2b
// since: 17
#include <compare>
#include <coroutine>
int use(int, int);
struct Point { int x, y; };
struct Version { int n; auto operator<=>(const Version &) const = default; };
struct Grid {
  int cursor;
  int operator[](int, int) const;
  int take(this Grid &self) { return self.cursor++; }
  static int operator()(int &n) { return n++; }
};

void features(int n, Grid g) {
  Point p(n++, n++);
  Point q{.x = n++, .y = n++};
  (void)(Version{n++} < Version{n});     // expect: unsequenced
  g[n++, n];                             // expect: order-dependent
  use(g.take(), g.cursor);               // expect: order-dependent
  use(g(n), n);                          // expect: order-dependent
  use(g(n), g.cursor);
  use(requires { n++; }, n);
}

struct Task {
  struct promise_type {
    Task get_return_object();
    std::suspend_always initial_suspend();
    std::suspend_always final_suspend() noexcept;
    std::suspend_always yield_value(int);
    void return_value(int);
    void unhandled_exception();
  };
};
struct Channel {
  int at;
  bool await_ready();
  void await_suspend(std::coroutine_handle<>);
  int await_resume() { return at++; }
};
Task coroutine(Channel &c, int &n) {
  use(co_await c, co_await c);           // expect: order-dependent
  int first = co_await c;
  co_yield n++;
  co_return n++ + n + first;             // expect: unsequenced
}
int start(Task, int);
int lazily(Channel &c, int n) { return start(coroutine(c, n), n); }
