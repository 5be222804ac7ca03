// std: c++14 c++17
#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <functional>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <set>
#include <sstream>
#include <stack>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>
template <class A, class B> int use(A, B) { return 0; }
template <class A, class B> int lend(A &&, B &&);
struct Job { int id; std::string name; };
struct Pool {
  std::vector<Job> jobs;
  int add() { jobs.push_back({}); return int(jobs.size()); }
};
static int pop(std::stack<int> &s) { int top = s.top(); s.pop(); return top; }
static int number(std::istream &in) { int n; in >> n; return n; }
static int logged(int n) { std::cout << n; return n; }
static int checked(int n) { if (n < 0) std::cerr << "negative: " << n << "\n"; return n; }
static int locked(std::mutex &m, const int &n) { std::lock_guard<std::mutex> lock(m); return n; }
static int doubled(std::vector<int> &v) { for (int &n : v) n *= 2; return 0; }

void containers(Pool &p, std::vector<int> &v, std::stack<int> &s, std::array<int, 4> &a, std::deque<int> &d, int i) {
  p.jobs[0].id = p.add();                // expect: order-dependent c++17=none -- 'p.jobs'
  Job &first = p.jobs.front();
  use(first.id, p.add());                // expect: order-dependent
  use(pop(s), pop(s));                   // expect: order-dependent -- 's'
  v[i]++ + v[i];                         // expect: unsequenced
  v[0]++ + v[1]++;
  a[0]++ + a[1];
  a[2]++ + a.at(2);                      // expect: unsequenced
  v[0] = v[1];
  v.push_back(v.size());
  v.erase(v.begin(), v.end());
  v.insert(v.end(), d.begin(), d.end());
  std::swap(v[0], v.back());
  use(doubled(v), v[0]);                 // expect: order-dependent
  use(doubled(v), v.size());
  use(d.front(), (d.pop_front(), 0));    // expect: order-dependent
  v.erase(std::remove(v.begin(), v.end(), 1), v.end());
}

void maps(std::map<int, int> &m, std::unordered_map<std::string, int> &ids, std::set<int> &s, const std::string &name, int k) {
  ids[name] = ids.size();                // expect: order-dependent c++17=none
  m[1] = m[2];
  use(m[k], m[k + 1]);
  use(m[-k], m.count(-k));               // expect: order-dependent
  use(m.find(k), m.end());
  use(s.insert(k).second, s.size());     // expect: order-dependent
  ids.emplace(name, ids.size());
}

void iterators(std::list<int> &l, std::map<int, int> &m, std::string::const_iterator c) {
  auto it = l.begin();
  auto entry = m.begin();
  use(*it++, *it);                       // expect: order-dependent -- 'it'
  use(entry->first, (++entry)->second);  // expect: order-dependent
  use(*c++, *c++);                       // expect: order-dependent
  use(*it, *std::next(it));
  l.erase(it++);
  it = l.erase(it);
}

void ownership(std::unique_ptr<Job> j) {
  use(j->id, std::move(j));              // expect: order-dependent -- lifetime
}

void released(std::unique_ptr<Job> j, std::shared_ptr<Job> s, std::string text) {
  use(j.get(), j.release());             // expect: order-dependent
  use(s->id, std::move(s));              // expect: order-dependent
  use(s->id, s);
  use(text.size(), std::move(text));     // expect: order-dependent
}

void moved_parts(std::unique_ptr<Job> j, std::string text, Job job, std::map<int, std::unique_ptr<Job>> &all) {
  use(text, std::move(text));            // expect: order-dependent
  use(job.name.size(), std::move(job));  // expect: order-dependent
  use(job.id, std::move(job));
  use(job.id, std::move(job.name));
  lend(text.size(), std::move(text));
  all.emplace(j->id, std::move(j));
  all[j->id] = std::move(j);
}

void captured(std::string text, Job job) {
  use(text.size(), [t = std::move(text)] {}); // expect: order-dependent
  use(text + "a", text + "b");
  use(text.c_str(), text.append("c"));   // expect: order-dependent
  use(std::exchange(job.id, 1), job.id); // expect: order-dependent
}

void state(std::istringstream &in, std::mt19937 &g, std::uniform_int_distribution<int> die, std::atomic<int> &n, std::mutex &m, int k) {
  use(number(in), number(in));           // expect: order-dependent -- 'in'
  use(in.get(), in.eof());               // expect: order-dependent
  std::cout << "a" << logged(1);         // expect: order-dependent c++17=none
  std::cout << "a" << k << std::string("b") << std::endl;
  use(die(g), die(g));                   // expect: order-dependent -- 'g'
  use(n++, n.load());                    // expect: order-dependent
  use(n.load(), n.load());
  use(checked(k), checked(-k));
  use(locked(m, k), locked(m, k));
  std::function<int()> step = [&k] { return k++; };
  use(step(), k);                        // expect: order-dependent
}

struct Source {
  std::function<int()> next;
  int pair() { return next() - next(); } // expect: order-dependent
};
static int serial;
static int numbered() { return ++serial; }

void callables(Source &s, std::vector<int> &v, int sum, int other) {
  s.next = numbered;
  std::function<int(int &)> bump = [](int &n) { return ++n; };
  use(bump(sum), sum);                   // expect: order-dependent
  use(bump(sum), other);
  use(std::count_if(v.begin(), v.end(), [&](int n) { return sum += n; }), sum); // expect: order-dependent
  use(std::count_if(v.begin(), v.end(), [&](int n) { return sum > n; }), sum);
}

struct Mode {
  Mode(int &slot, int value) : slot(slot), old(slot) { slot = value; }
  ~Mode() { slot = old; }
  int &slot, old;
};
struct Scratch {
  Scratch(std::vector<int> &all) : all(all), start(all.size()) {}
  ~Scratch() { all.resize(start); }
  std::vector<int> &all;
  std::size_t start;
};
struct Stamp {
  Stamp(int &slot) : slot(slot) {}
  ~Stamp() { slot = slot * 2 + 1; }
  int &slot;
};
struct Guarded {
  int mode;
  std::vector<int> stack;
  int in_mode(int m) { Mode guard(mode, m); return mode; }
  int with_scratch() { Scratch scratch(stack); stack.push_back(1); return stack.back(); }
  int stamped() { Stamp stamp(mode); return 0; }
  int all() {
    int r = in_mode(1) - mode;
    r += with_scratch() - int(stack.size());
    return r + (stamped() - mode);                 // expect: order-dependent
  }
};
