// std: c++17
#include <atomic>
#include <charconv>
#include <deque>
#include <future>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <ostream>
#include <random>
#include <set>
#include <string>
#include <tuple>
#include <vector>
template <class A, class B> int use(A, B) { return 0; }

struct Size { int width, height; Size() { width = 1; height = 2; } int grow() { return ++width; } };
static Size &screen() { static Size size; return size; }
static std::map<int, int> &registry() { static std::map<int, int> all; return all; }
static const char *text(int n) { static std::string own; own = std::to_string(n); return own.c_str(); }
static int roll() { static std::mt19937 engine; return engine(); }
static void call_once(std::atomic<int> &state, void (*work)()) { if (state.exchange(2) != 2) work(); }
static int table[2];
static int entry(int n) { static std::atomic<int> state; call_once(state, [] { table[0] = 1; }); return table[0] + n; }
struct Lazy {
  std::unique_ptr<Size> size;
  std::optional<int> area;
  std::string title;
  std::vector<int> lines;
  bool is_stale;
  Size &get_size() { if (!size) size = std::make_unique<Size>(); return *size; }
  int get_area() { if (!area) area = 6; return *area; }
  const std::string &get_title() { if (title.empty()) title = "none"; return title; }
  int take_line() { if (lines.empty()) return 0; lines.pop_back(); return 1; }
  void refresh() { if (!is_stale) return; lines.clear(); lines.push_back(1); is_stale = false; }
  int first() { refresh(); return lines[0]; }
  int count() { refresh(); return lines.size(); }
};

void first_use(Lazy &lazy) {
  use(screen().width, screen().height);
  use(screen().grow(), screen().width);       // expect: order-dependent
  use(registry().find(1), registry().begin());
  use(text(1), text(2));                      // expect: order-dependent -- 'own'
  use(roll(), roll());                        // expect: order-dependent
  use(entry(1), entry(2));
  use(lazy.get_size().width, lazy.get_size().height);
  use(lazy.get_area(), lazy.get_area() / 2);
  use(lazy.get_title().begin(), lazy.get_title().end());
  use(lazy.take_line(), lazy.take_line());    // expect: order-dependent
  use(lazy.first(), lazy.count());
}

struct Deeper { int &depth; explicit Deeper(int &d) : depth(d) { ++depth; } ~Deeper() { --depth; } };
struct Walker {
  int depth;
  std::atomic<int> visits;
  std::map<int, int> known;
  std::set<int> seen;
  int nested(int n) { Deeper deeper(depth); return n + depth; }
  int counted(int n) { ++visits; visits.fetch_add(1); return n; }
  int numbered() { return ++visits; }
  int noted(int n) { seen.insert(n); return n; }
  int fibonacci(int n) {
    if (n < 2) return n;
    auto found = known.find(n);
    if (found != known.end()) return found->second;
    return known[n] = fibonacci(n - 1) + fibonacci(n - 2);
  }
};

void book_keeping(Walker &w) {
  use(w.nested(1), w.nested(2));
  use(w.counted(1), w.counted(2));
  use(w.counted(1), w.visits.load());         // expect: order-dependent
  use(w.numbered(), w.numbered());            // expect: order-dependent
  use(w.noted(1), w.noted(2));
  use(w.noted(3), w.seen.size());             // expect: order-dependent
}

static int append(std::deque<int> &d) { d.push_back(0); return 0; }

void models(std::list<int> &l, std::deque<int> &d, std::deque<int> &e, std::ostream &out, std::random_device &device, int n) {
  use(l.erase(l.begin()), l.end());
  use(append(d), &d[0]);
  use(append(e), e.back());                   // expect: order-dependent
  use(&(out << 1), out.precision());
  use(out.precision(3), out.precision());     // expect: order-dependent
  use(device(), device());
  use(std::from_chars("1", nullptr, n), n);   // expect: order-dependent
}

void moves(std::promise<int> promise, std::pair<int, std::string> pair, std::pair<int, std::string> other) {
  use(promise.get_future(), std::move(promise)); // expect: order-dependent
  use(other.first, std::move(other));
  use(pair.second.size(), std::move(pair));   // expect: order-dependent
}

struct Redirect { int *&pointer; int *to; ~Redirect() { pointer = to; } };
int by_capture(int a, int b) { int *p = &a; auto flip = [&] { p = &b; }; flip(); return (*p)++ + a++; }
int by_tie(int a, int b) { int *p = &a, n; std::tie(p, n) = std::make_pair(&b, 0); return (*p)++ + a++; }
int by_guard(int a, int b) { int *p = &a; { Redirect redirect{p, &b}; } return (*p)++ + a++; }
int unchanged(int a) { int *p = &a; auto look = [&] { return *p; }; look(); return (*p)++ + a++; } // expect: unsequenced

struct Reader { int at; int next() { return at++; } int accept(char, bool) { return at++; } };

void spellings(Reader &r, std::unique_ptr<Reader> p) {
  int turn = 0;
  auto next = [&] { return turn++; };
  auto member = &Reader::next;
  use(next(), next());                        // expect: order-dependent -- modifies 'turn'
  use(r.accept('-', false), r.at);            // expect: order-dependent -- r.accept('-', false)
  use((r.*member)(), r.at);                   // expect: order-dependent -- (r.*member)()
  use(p->next(), p->next());                  // expect: order-dependent -- 'p->at'
  use(p->at, std::move(p));                   // expect: order-dependent -- 'p->...'
}

struct Shared {
  struct Data { int owners, size, *items; } *data;
  void own() { if (data->owners > 1) { --data->owners; data = new Data{1, data->size, new int[data->size]}; } }
  int *begin() { own(); return data->items; }
  int *end() { own(); return data->items + data->size; }
  int size() const { return data->size; }
  int pop() { own(); return --data->size; }
};
struct Graph {
  std::map<int, int> ids;
  std::vector<int> parents;
  int id(int key) { auto found = ids.find(key); if (found != ids.end()) return found->second; parents.push_back(0); return ids[key] = parents.size(); }
};

void tables(Shared &shared, Graph &graph) {
  use(shared.begin(), shared.end());
  use(shared.begin(), shared.size());
  use(shared.pop(), shared.size());           // expect: order-dependent
  use(graph.id(1), graph.id(2)); // expect: order-dependent
  use(graph.id(3), graph.parents.size());     // expect: order-dependent
}
