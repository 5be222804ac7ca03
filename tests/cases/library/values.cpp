// std: c++20
// since: 17
// Faults and harmless twins in which a value carries a pointer to the object that the other operand touches.
#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <variant>
#include <vector>

template <class A, class B> void use(A, B);

namespace span_by_value {
int bump(std::span<int> s) { return ++s.front(); }
auto fault(std::array<int, 4>& a) {
  return bump(a) + a[0]; // expect: order-dependent
}
auto twin(std::array<int, 4>& a) {
  return bump(a) + static_cast<int>(a.size());
}
}

namespace view_of_grown_string {
std::size_t extend(std::string& s) { s.append(200, 'x'); return s.size(); }
char initial(std::string& s) { std::string_view v = s; return v.front(); }
void fault(std::string& s) {
  use(std::string_view(s), extend(s)); // expect: order-dependent
}
void twin(std::string& s) {
  use(std::string_view(s), initial(s));
}
}

namespace view_consumed {
char eat(std::string_view& v) { char c = v.front(); v.remove_prefix(1); return c; }
char skim(std::string_view v) { char c = v.front(); v.remove_prefix(1); return c; }
void fault(std::string_view text) {
  use(eat(text), text.size()); // expect: order-dependent
}
void twin(std::string_view text) {
  use(skim(text), text.size());
}
}

namespace tie_assignment {
std::pair<int, int> divide(int n) { return {n / 3, n % 3}; }
void fault(int& q, int& r, int& n) {
  use(std::get<0>(std::tie(q, r) = divide(n)), r); // expect: order-dependent
}
void twin(int& q, int& r, int& n) {
  use(std::get<0>(std::tie(q, r) = divide(n)), n);
}
}

namespace tuple_of_references {
template <class T> int advance(T t) { return ++std::get<0>(t); }
auto fault(int& row, int& col) {
  return advance(std::tie(row, col)) * row; // expect: order-dependent
}
auto twin(int& row, int& col) {
  return advance(std::make_tuple(row, col)) * row;
}
}

namespace tuple_element {
int age(std::tuple<int, int>& t) { return ++std::get<1>(t); }
void fault(std::tuple<int, int>& t) {
  use(age(t), std::get<1>(t)); // expect: order-dependent
}
void twin(std::tuple<int, int>& t) {
  use(age(t), std::get<0>(t));
}
}

namespace lambda_holds_pointer {
auto counter(int* p) { return [p] { return ++*p; }; }
auto snapshot(int* p) { return [n = *p]() mutable { return ++n; }; }
auto fault(int& hits) {
  return counter(&hits)() - hits; // expect: order-dependent
}
auto twin(int& hits) {
  return snapshot(&hits)() - hits;
}
}

namespace optional_taken {
int take(std::optional<int>& o) { int n = o.value_or(0); o.reset(); return n; }
void fault(std::optional<int>& a, int fallback) {
  use(take(a), a.value_or(fallback)); // expect: order-dependent
}
void twin(std::optional<int>& a, int fallback) {
  use(a.has_value(), a.value_or(fallback));
}
}

namespace optional_pointer {
int fill(std::optional<int*> out) { if (out) **out = 9; return 1; }
auto fault(int& n) {
  return fill(&n) + n; // expect: order-dependent
}
auto twin(int& n) {
  return fill(std::nullopt) + n;
}
}

namespace variant_switched {
void fault(std::variant<int, double>& v) {
  use(v.emplace<double>(2.5), v.index()); // expect: order-dependent
}
void twin(std::variant<int, double>& v) {
  use(std::holds_alternative<double>(v), v.index());
}
}

namespace variant_get_if {
int doubled(std::variant<int, char>& v) { if (int* p = std::get_if<int>(&v)) *p *= 2; return 0; }
void fault(std::variant<int, char>& v) {
  use(doubled(v), std::get<int>(v)); // expect: order-dependent
}
void twin(std::variant<int, char>& v) {
  use(doubled(v), sizeof(std::get<int>(v)));
}
}

namespace wrapped_reference {
template <class T> int charge(T account) { int& n = account; return n -= 5; }
void fault(int& balance) {
  use(charge(std::ref(balance)), balance); // expect: order-dependent
}
void twin(int& balance) {
  use(charge(balance), balance);
}
}

namespace shared_copy {
struct Stats { int hits = 0; int limit = 9; };
int record(std::shared_ptr<Stats> s) { return ++s->hits; }
auto fault(const std::shared_ptr<Stats>& s) {
  return record(s) + s->hits; // expect: order-dependent
}
auto twin(const std::shared_ptr<Stats>& s) {
  return record(s) + s->limit;
}
}

namespace unique_moved {
int consume(std::unique_ptr<int> p) { return *p; }
int inspect(std::unique_ptr<int>&& p) { return *p; }
void fault(std::unique_ptr<int>& p) {
  use(consume(std::move(p)), *p); // expect: order-dependent
}
void twin(std::unique_ptr<int>& p) {
  use(inspect(std::move(p)), *p);
}
}

namespace iterator_by_value {
int stamp(std::vector<int>::iterator it) { return *it = 7; }
int second(std::vector<int>::iterator it) { return *++it; }
void fault(std::vector<int>& v) {
  use(stamp(v.begin()), v.front()); // expect: order-dependent
}
void twin(std::vector<int>& v) {
  use(second(v.begin()), v.front());
}
}

namespace bit_proxy {
template <class T> bool raise(T flag) { flag = true; return flag; }
void fault(std::vector<bool>& bits) {
  use(raise(bits[1]), static_cast<bool>(bits[1])); // expect: order-dependent
}
void twin(std::vector<char>& bytes) {
  use(raise(bytes[1]), static_cast<bool>(bytes[1]));
}
}

namespace cursor_struct {
struct Cursor { int* position; int step; };
int forward(Cursor c) { return *c.position += c.step; }
void fault(int& at, int& step) {
  use(forward({&at, step}), at); // expect: order-dependent
}
void twin(int& at, int& step) {
  use(forward({&at, step}), step);
}
}

namespace pair_of_pointers {
int transfer(std::pair<int*, int*> route) { return *route.second += *route.first; }
auto fault(int& from, int& to) {
  return transfer({&from, &to}) - to; // expect: order-dependent
}
auto twin(int& from, int& to) {
  return transfer({&from, &to}) - from;
}
}

namespace string_moved {
std::size_t store(std::string s) { return s.size(); }
auto fault(std::string& name) {
  return store(std::move(name)) + name.size(); // expect: order-dependent
}
auto twin(std::string& name) {
  return store(name) + name.size();
}
}

namespace raw_after_reset {
bool drop(std::unique_ptr<int>& p) { p.reset(); return true; }
int read(const std::unique_ptr<int>& p) { const int* raw = p.get(); return *raw; }
bool held(std::unique_ptr<int>& p) { return p.get() != nullptr; }
void fault(std::unique_ptr<int>& p) {
  use(drop(p), read(p)); // expect: order-dependent
}
void twin(std::unique_ptr<int>& p) {
  use(held(p), read(p));
}
}
