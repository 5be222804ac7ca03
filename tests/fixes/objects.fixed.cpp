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
