// As orders.c. Where C++17 fixes an order, it must stay.
#include "trace.h"

#include <memory>
#include <string>
#include <thread>

#if __cplusplus >= 201703
#define BEFORE_17(reversed, later) later
#else
#define BEFORE_17(reversed, later) reversed
#endif

// Notices a copy of its bytes, and a destructor that runs twice or never.
struct Pinned {
  static int alive;
  Pinned *self = this;
  Pinned(int = 0, int = 0) { ++alive; }
  Pinned(const Pinned &other) { failures += other.self != &other, ++alive; }
  ~Pinned() { failures += self != this, --alive; }
  Pinned &operator=(const Pinned &) { return *this; }
  Pinned &operator<<(int) { return *this; }
  int operator()(int, int) { return 0; }
  int operator+(const Pinned &) const { return 0; }
  bool operator==(const Pinned &) const { return true; }
  virtual int take(Pinned, Pinned) { return 1; }
#if __cplusplus < 202002
  bool operator!=(const Pinned &) const { return false; }
#endif
  int add(int, int) { return 0; }
};
int Pinned::alive;
struct Derived : Pinned {
  int member;
  Derived() : Pinned(t('a'), t('b')), member(t('c') - t('d')) {}
  int take(Pinned, Pinned) override { return 2; }
};

static Pinned make(char name) { return Pinned(t(name)); }
static Pinned &get(Pinned &object, char name) { return t(name), object; }
static Pinned both(Pinned, Pinned) { return {}; }
static int fail(char name) { throw t(name); }
static std::string text(char name) { return t(name), std::string(1, name); }
static bool keeps(bool isSet, std::unique_ptr<int>) { return isSet; }
template <class T> T generic(T a, T b) { return t(a) - t(b); }
template <class T> struct Holder {
  int run() { return t('a') + t('b'); }
  friend int befriended(Holder) { return t('c') + t('d'); }
};
// Clang emits these as soon as it has instantiated them.
template <class T> struct Explicit {
  int member;
  Explicit() : member(t('a') - t('b')) {}
  int run() { return t('c') - t('d'); }
};
template struct Explicit<int>;
template struct Explicit<char>;
template <class T> constexpr T twice(T (*call)(char)) { return call('a') + call('b'); }
template int twice<int>(int (*)(char));
constexpr int one(char) { return 1; }
static_assert(twice(one) == 2, "");
template <class T> thread_local int variable = t('a') - t('b');
constexpr int step(int &n) { return ++n; }
constexpr int steps(int n) { return step(n) + step(n); }
static int defaulted(int a, int b = t('b')) { return a + b; }
static int global = t('a') - t('b');

int main() {
  compare(__LINE__, "ab", "ba");
  {
    Derived object;
    compare(__LINE__, "abcd", "badc");
    int row[2] = {global};
    ORDER(both(make('a'), make('b')), "ab", "ba");
    ORDER(defaulted(t('a')), "ab", "ba");
    ORDER(make('a') + make('b'), "ab", "ba");
    ORDER(make('a') != make('b'), "ab", "ba");
    ORDER(get(object, 'a').add(t('b'), t('c')), "abc", BEFORE_17("cba", "acb"));
    ORDER(get(object, 'a')(t('b'), t('c')), "abc", BEFORE_17("cba", "acb"));
    ORDER(row[0] = (&get(object, 'a'))->take(make('b'), make('c')), "abc", BEFORE_17("cba", "acb"));
    CHECK(row[0] == 2);
    ORDER(get(object, 'a') << t('b') << t('c'), "abc", BEFORE_17("cba", "abc"));
    ORDER(get(object, 'a') = make('b'), "ba", BEFORE_17("ab", "ba"));
    ORDER(row[t('a')] = t('b'), "ba", BEFORE_17("ab", "ba"));
    ORDER(t('a') << t('b'), "ab", BEFORE_17("ba", "ab"));
    ORDER((Pinned{t('a'), t('b')}), "ab", "ab");
    ORDER(std::unique_ptr<Pinned>(new Pinned(t('a'), t('b'))), "ab", "ba");
    ORDER(generic<char>('a', 'b') + generic<int>('c', 'd'), "abcd", "dcba");
    ORDER(Explicit<int>().run() + Explicit<long>().run(), "abcdabcd", "badcbadc");
    ORDER(twice(t), "ab", "ba");
    ORDER(int(variable<int>), "ab", "ba");
    ORDER(Holder<int>().run() + befriended(Holder<int>()), "abcd", "dcba");
    ORDER([](auto a) { return t(a) + t('b'); }('a') + [&] { return t('c') + t('d'); }(), "abcd", "dcba");
    ORDER(std::thread([] { return t('a') + t('b'); }).join(), "ab", "ba");
    const std::string &joined = text('a') + text('b');
    ORDER(joined == "ab" || t('!'), "ab", "ba");
    std::unique_ptr<int> owner(new int);
    CHECK(keeps(bool(owner), std::move(owner)) != isReversed());
    try {
      make('a') + make('b').add(fail('c'), 0) + make('d').add(0, 0);
    } catch (int) {
      compare(__LINE__, "abc", BEFORE_17("dc", "dbc"));
    }
    static_assert(steps(0) == 3, "");
    switch (steps(row[1] - 1)) {
    case steps(0):
      break;
    default:
      ++failures;
    }
  }
  CHECK(Pinned::alive == 0);
  return failures;
}
