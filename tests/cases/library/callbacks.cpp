// std: c++20
// since: 17
// Faults and harmless twins in which the library runs the caller's code or writes the caller's output.
#include <algorithm>
#include <coroutine>
#include <functional>
#include <iterator>
#include <memory>
#include <numeric>
#include <optional>
#include <tuple>
#include <variant>
#include <vector>

template <class A, class B> void use(A, B);

namespace make_unique_id {
int serial = 0;
struct Node { int id; Node() : id(++serial) {} explicit Node(int n) : id(n) {} };
void fault() {
  use(std::make_unique<Node>(), std::make_unique<Node>()); // expect: order-dependent
}
void twin() {
  use(std::make_unique<Node>(), std::make_unique<Node>(40));
}
}

namespace make_shared_reference {
struct Lease { int id; explicit Lease(int& pool) : id(pool--) {} };
struct Quote { int id; explicit Quote(int pool) : id(pool--) {} };
void fault(int& pool) {
  use(std::make_shared<Lease>(pool), pool); // expect: order-dependent
}
void twin(int& pool) {
  use(std::make_shared<Quote>(pool), pool);
}
}

namespace emplace_constructor {
int bytes = 0, budget = 64;
struct Block { int size; explicit Block(int n) : size(n) { bytes += n; } };
auto fault(std::vector<Block>& v) {
  return v.emplace_back(8).size + bytes; // expect: order-dependent
}
auto twin(std::vector<Block>& v) {
  return v.emplace_back(8).size + budget;
}
}

namespace optional_destructor {
int open = 0;
struct File { ~File() { --open; } };
void fault(std::optional<File>& f) {
  use((f.reset(), 0), open); // expect: order-dependent
}
void twin(std::optional<File>& f) {
  use(f.has_value(), open);
}
}

namespace bind_reference {
int add(int& total, int n) { return total += n; }
void fault(int& total) {
  use(std::bind(add, std::ref(total), 2)(), total); // expect: order-dependent
}
void twin(int& total) {
  use(std::bind(add, total, 2)(), total);
}
}

namespace invoke_member {
struct Meter { int n = 0; int tick() { return ++n; } int peek() { return n; } };
auto fault(Meter& m) {
  return std::invoke(&Meter::tick, m) + m.n; // expect: order-dependent
}
auto twin(Meter& m) {
  return std::invoke(&Meter::peek, m) + m.n;
}
}

namespace apply_function {
int settle(int& debt, int& payment) { return debt -= payment; }
void fault(int& debt, int& payment) {
  use(std::apply(settle, std::tie(debt, payment)), debt); // expect: order-dependent
}
void twin(int& debt, int& payment) {
  use(std::apply(settle, std::tie(debt, payment)), payment);
}
}

namespace visit_counts {
struct Tally { int& ints; int operator()(int) { return ++ints; } int operator()(char) { return 0; } };
void fault(std::variant<int, char>& v, int& n) {
  use(std::visit(Tally{n}, v), n); // expect: order-dependent
}
void twin(std::variant<int, char>& v, int& n) {
  use(std::visit(Tally{n}, v), v.index());
}
}

namespace for_each_functor {
struct Sum { int total = 0; void operator()(int n) { total += n; } };
void fault(std::vector<int>& v, Sum& s) {
  use(std::for_each(v.begin(), v.end(), std::ref(s)).get().total, s.total); // expect: order-dependent
}
void twin(std::vector<int>& v, Sum& s) {
  use(std::for_each(v.begin(), v.end(), s).total, s.total);
}
}

namespace count_if_capture {
void fault(std::vector<int>& v, int& seen) {
  use(std::count_if(v.begin(), v.end(), [&seen](int x) { return x > seen++; }), seen); // expect: order-dependent
}
void twin(std::vector<int>& v, int& seen) {
  use(std::count_if(v.begin(), v.end(), [seen](int x) mutable { return x > seen++; }), seen);
}
}

namespace copy_to_inserter {
void fault(const std::vector<int>& in, std::vector<int>& out) {
  use(std::copy(in.begin(), in.end(), std::back_inserter(out)), out.size()); // expect: order-dependent
}
void twin(const std::vector<int>& in, std::vector<int>& out) {
  use(std::copy(in.begin(), in.end(), std::back_inserter(out)), in.size());
}
}

namespace partial_sum_output {
void fault(std::vector<int>& in, std::vector<int>& out) {
  use(std::partial_sum(in.begin(), in.end(), out.begin()), out.back()); // Missed: the runs do not give the two vectors one size.
}
void twin(std::vector<int>& in, std::vector<int>& out) {
  use(std::partial_sum(in.begin(), in.end(), out.begin()), in.back());
}
}

namespace accumulate_operation {
int overflows = 0;
int clamped(int a, int b) { if (a + b > 9) { ++overflows; return 9; } return a + b; }
void fault(std::vector<int>& v) {
  use(std::accumulate(v.begin(), v.end(), 0, clamped), overflows); // expect: order-dependent
}
void twin(std::vector<int>& v) {
  use(std::accumulate(v.begin(), v.end(), 0, std::plus<>()), overflows);
}
}

namespace ranges_sort {
void fault(std::vector<int>& v) {
  use(std::ranges::sort(v), v.front()); // expect: order-dependent
}
void twin(std::vector<int>& v) {
  use(std::ranges::is_sorted(v), v.front());
}
}

namespace ranges_projection {
int lookups = 0;
int weight(int n) { ++lookups; return -n; }
auto fault(std::vector<int>& v) {
  return std::ranges::count(v, -1, weight) + lookups; // expect: order-dependent
}
auto twin(std::vector<int>& v) {
  return std::ranges::count(v, -1, weight) + std::ranges::count(v, -2, weight);
}
}

namespace remove_compacts {
void fault(std::vector<int>& v) {
  use(std::remove(v.begin(), v.end(), 0), v[0]); // expect: order-dependent libc++=none
}
void twin(std::vector<int>& v) {
  use(std::find(v.begin(), v.end(), 0), v[0]);
}
}

namespace generate_state {
int seed = 1;
int draw() { return seed = seed * 7 % 31; }
int zero() { return 0; }
void fault(std::vector<int>& v) {
  use(std::generate_n(v.begin(), 2, draw), draw()); // expect: order-dependent
}
void twin(std::vector<int>& v) {
  use(std::generate_n(v.begin(), 2, zero), draw());
}
}

namespace function_wrapper {
int run(const std::function<int()>& job) { return job(); }
auto fault(int& done) {
  return run([&done] { return ++done; }) + done; // expect: order-dependent
}
auto twin(int& done) {
  return run([&done] { return done + 1; }) + done;
}
}

namespace iota_output {
auto fault(std::vector<int>& ids) {
  return (std::iota(ids.begin(), ids.end(), 1), ids.back()) - ids.front(); // expect: order-dependent
}
auto twin(std::vector<int>& ids, std::vector<int>& spare) {
  return (std::iota(spare.begin(), spare.end(), 1), spare.back()) - ids.front();
}
}

namespace await_channel {
struct Task {
  struct promise_type {
    Task get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
};
struct Receive : std::suspend_never { int* at; int await_resume() { return ++*at; } };
struct Peek : std::suspend_never { int* at; int await_resume() { return *at; } };
Task fault(Receive& next) {
  use(co_await next, co_await next); // expect: order-dependent
}
Task twin(Peek& top) {
  use(co_await top, co_await top);
}
}
