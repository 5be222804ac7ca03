#include <memory>
#include <string>

struct Job { int id; };
struct Guard { Guard(int); Guard(Guard &&); ~Guard(); };
struct Reader {
  int state = 0;
  int next() { return state = state * 5 + 1; }
  std::string word() { return std::to_string(next()); }
  Guard guard() { return next(); }
};
void take(std::unique_ptr<Job>, int);
void keep(std::string, int), hold(Guard, int);
void pick(int &, int), pick(int &&, int), pick(const int &, int);

void moves(std::unique_ptr<Job> job) {
  take(std::move(job), job->id);
}

void categories(Reader &r) {
  keep(r.word(), r.next());
  pick(r.next(), r.next());
  hold(r.guard(), r.next()); // no fix: copied or destroyed
}

void take(std::unique_ptr<Job>, int, bool), view(std::string, const char *);
void watch(const Guard &, int), both(const std::string &, int);

void all_uses(std::unique_ptr<Job> job, std::string text) {
  take(std::move(job), job->id, job->id > 0);
  view(std::move(text), text.c_str()); // no fix: needs a copy
}

void temporaries(Reader &r) {
  watch(r.guard(), r.next());
  both(r.next() % 2 ? "odd" : "even", r.next());
}

bool signs(Reader &r, bool empty) {
  return (empty ? 0 : r.next() & 7) < unsigned(r.next() & 7);
}

int falls(Reader &r, int n) {
  switch (n) {
  case 0:
    n = r.next() - r.next(); // fall through
  default:
    return n;
  }
}

int jumps(Reader &r, int n) {
  switch (n) {
  case 0:
    return r.next() - r.next();
  default:
    return [&] { return r.next() / r.next(); }();
  }
}

template <class T> T scaled(Reader &r) {
  return T(2) * r.next() - r.next();
}
double instances(Reader &r) {
  const int whole = scaled<int>(r);
  return whole + scaled<double>(r);
}

struct Member {
  int difference;
  Member(Reader &r) : difference(r.next() - r.next()) {} // no fix: not written in a statement
};
