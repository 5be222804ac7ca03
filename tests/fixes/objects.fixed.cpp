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
  const int id = job->id;
  take(std::move(job), id);
}

void categories(Reader &r) {
  auto word_value = r.word();
  keep(std::move(word_value), r.next());
  int next_value = r.next();
  pick(std::move(next_value), r.next());
  hold(r.guard(), r.next()); // no fix: copied or destroyed
}

void take(std::unique_ptr<Job>, int, bool), view(std::string, const char *);
void watch(const Guard &, int), both(const std::string &, int);

void all_uses(std::unique_ptr<Job> job, std::string text) {
  const int id = job->id;
  const int id2 = job->id;
  take(std::move(job), id, id2 > 0);
  view(std::move(text), text.c_str()); // no fix: needs a copy
}

void temporaries(Reader &r) {
  {
    const auto &guard_value = r.guard();
    watch(guard_value, r.next());
  }
  const int next_value = r.next();
  both(next_value % 2 ? "odd" : "even", r.next());
}

bool signs(Reader &r, bool empty) {
  const unsigned int choice = empty ? 0 : r.next() & 7;
  return choice < unsigned(r.next() & 7);
}

int falls(Reader &r, int n) {
  switch (n) {
  case 0: {
    const int next_value = r.next();
    n = next_value - r.next();
  } // fall through
  default:
    return n;
  }
}

int jumps(Reader &r, int n) {
  switch (n) {
  case 0: {
    const int next_value = r.next();
    return next_value - r.next();
  }
  default:
    return [&] { const int next_value = r.next(); return next_value / r.next(); }();
  }
}

template <class T> T scaled(Reader &r) {
  const auto next_value = r.next();
  return T(2) * next_value - r.next();
}
double instances(Reader &r) {
  const int whole = scaled<int>(r);
  return whole + scaled<double>(r);
}

struct Member {
  int difference;
  Member(Reader &r) : difference(r.next() - r.next()) {} // no fix: not written in a statement
};
