// std: c++20
// since: 17
// Faults and harmless twins over the standard containers and their adaptors.
#include <bitset>
#include <deque>
#include <list>
#include <map>
#include <queue>
#include <set>
#include <stack>
#include <string>
#include <unordered_map>
#include <vector>

template <class A, class B> void use(A, B);

namespace map_same_key {
int bump(int& n) { return ++n; }
auto fault(std::map<int, int>& m) {
  return bump(m[1]) * m[1]; // expect: order-dependent
}
auto twin(std::map<int, int>& m) {
  return bump(m[1]) * m[2];
}
}

namespace subscript_inserts {
void fault(std::map<std::string, int>& m) {
  use(m["new"], m.size()); // expect: order-dependent
}
void twin(std::map<std::string, int>& m) {
  use(m.at("old"), m.size());
}
}

namespace set_insert_lookup {
void fault(std::set<int>& s) {
  use(s.insert(4).second, s.contains(4)); // expect: order-dependent
}
void twin(std::set<int>& s) {
  use(s.insert(4).second, s.contains(5));
}
}

namespace first_emplace_wins {
void fault(std::unordered_map<int, int>& m) {
  use(m.try_emplace(1, 10).second, m.try_emplace(1, 20).second); // expect: order-dependent
}
void twin(std::unordered_map<int, int>& m) {
  use(m.count(1), m.count(2));
}
}

namespace map_erase_key {
void fault(std::map<int, int>& m) {
  use(m.erase(1), m.at(1)); // expect: order-dependent
}
void twin(std::map<int, int>& m) {
  use(m.erase(1), m.at(2));
}
}

namespace list_erase_iterator {
void fault(std::list<int>& l, std::list<int>::iterator it) {
  use(l.erase(it), *it); // expect: order-dependent
}
void twin(std::list<int>& l, std::list<int>::iterator it) {
  use(l.insert(it, 0), *it);
}
}

namespace growth_beside_reference {
int append(std::vector<int>& v) { v.push_back(1); return 1; }
int sum(const int& a, const int& b) { return a + b; }
auto fault(std::vector<int>& v) {
  return sum(v[0], append(v)); // expect: order-dependent
}
auto twin(std::vector<int>& v, std::vector<int>& log) {
  return sum(v[0], append(log));
}
}

namespace vector_list_growth {
int grow(std::vector<int>& v) { v.resize(500); return 1; }
int grow(std::list<int>& l) { l.push_back(0); return 1; }
int sum(const int& a, const int& b) { return a + b; }
auto fault(std::vector<int>& v) {
  return sum(v.front(), grow(v)); // expect: order-dependent
}
auto twin(std::list<int>& l) {
  return sum(l.front(), grow(l));
}
}

namespace stack_operands {
int pop(std::stack<int>& s) { int n = s.top(); s.pop(); return n; }
auto fault(std::stack<int>& s) {
  return pop(s) - pop(s); // expect: order-dependent
}
auto twin(std::stack<int>& s) {
  return s.top() - static_cast<int>(s.size());
}
}

namespace queue_front {
struct Jobs { std::queue<int> ready, waiting; };
int next(std::queue<int>& q) { int n = q.front(); q.pop(); return n; }
void fault(Jobs& j) {
  use(next(j.ready), j.ready.front()); // expect: order-dependent
}
void twin(Jobs& j) {
  use(next(j.ready), j.waiting.front());
}
}

namespace heap_top {
bool offer(std::priority_queue<int>& q, int n) { q.push(n); return true; }
bool beats(std::priority_queue<int>& q, int n) { return n > q.top(); }
void fault(std::priority_queue<int>& q) {
  use(offer(q, 9), q.top()); // expect: order-dependent
}
void twin(std::priority_queue<int>& q) {
  use(beats(q, 9), q.top());
}
}

namespace bitset_bit {
void fault(std::bitset<8>& b) {
  use(b.set(2).any(), b.test(2)); // expect: order-dependent
}
void twin(std::bitset<8>& b) {
  use(b.set(2).any(), b.test(3));
}
}

namespace bitset_flip {
auto fault(std::bitset<8>& b) {
  return b.flip().count() + b.count(); // expect: order-dependent
}
auto twin(std::bitset<8>& b) {
  return (~b).count() + b.count();
}
}

namespace deque_front {
void fault(std::deque<int>& d) {
  use(d.emplace_front(7), d[0]); // expect: order-dependent
}
void twin(std::deque<int>& d) {
  use(d.back(), d[0]);
}
}

namespace vector_element {
int clear(std::vector<int>& v, int i) { int old = v[i]; v[i] = 0; return old; }
auto fault(std::vector<int>& v) {
  return clear(v, 0) + v[0]; // expect: order-dependent
}
auto twin(std::vector<int>& v) {
  return clear(v, 0) + v[1];
}
}

namespace erase_if_size {
auto fault(std::vector<int>& v) {
  return std::erase(v, 0) + v.size(); // expect: order-dependent
}
auto twin(std::vector<int>& v) {
  return std::erase(v, 0) + sizeof(v[0]);
}
}

namespace intern_names {
int intern(std::map<std::string, int>& ids, const char* s) { return ids.emplace(s, ids.size()).first->second; }
int known(std::map<std::string, int>& ids, const char* s) { return ids.find(s) != ids.end(); }
void fault(std::map<std::string, int>& ids) {
  use(intern(ids, "x"), intern(ids, "y")); // expect: order-dependent
}
void twin(std::map<std::string, int>& ids) {
  use(known(ids, "x"), known(ids, "y"));
}
}

namespace splice_source {
int drain(std::list<int>& to, std::list<int>& from) { to.splice(to.end(), from); return 0; }
int clone(std::list<int>& to, std::list<int>& from) { to.insert(to.end(), from.begin(), from.end()); return 0; }
void fault(std::list<int>& a, std::list<int>& b) {
  use(drain(a, b), b.empty()); // expect: order-dependent
}
void twin(std::list<int>& a, std::list<int>& b) {
  use(clone(a, b), b.empty());
}
}

namespace string_append {
void fault(std::string& s) {
  use(s.append("/").size(), s.find('/')); // expect: order-dependent
}
void twin(std::string& s) {
  use((s + "/").size(), s.find('/'));
}
}

namespace nested_rows {
int add(std::vector<int>& row) { row.push_back(0); return 0; }
void fault(std::vector<std::vector<int>>& rows) {
  use(add(rows[0]), rows[0].size()); // expect: order-dependent
}
void twin(std::vector<std::vector<int>>& rows) {
  use(add(rows[0]), rows.size());
}
}
