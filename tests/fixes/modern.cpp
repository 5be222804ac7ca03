#include <memory>
#include <optional>
#include <stdexcept>

static int count;
static int next() { return count = count * 5 + 1; }
int use(int, int);

struct Field { int value = next(); };
void join(std::unique_ptr<Field>, std::unique_ptr<Field>), maybe(std::optional<long>, int);
void pointers(Field *, Field *);

struct Sink {
  int last = 0;
  Sink &operator<<(int value) { last = value; return *this; }
  Sink &itself() { return *this; }
  Sink &checked() { if (last < 0) throw std::range_error("negative"); return *this; }
  void put(int, int);
};

void owners() {
  join(std::make_unique<Field>(), std::make_unique<Field>());
  join(std::unique_ptr<Field>(new Field()), std::unique_ptr<Field>(new Field));
  pointers(new Field, new Field);
}

struct Draw { int value; Draw(int low, int high) : value(low + next() % high) {} };
void draws(Draw, Draw);

void constructions() {
  draws(Draw(1, 6), Draw(1, 6));
  draws({1, 6}, {1, 6}); // no fix: no variable
}

void converted() {
  maybe(next(), next());
}

void chains(Sink &sink) {
  sink << 1 << use(next(), next());
  sink.itself().put(next(), next());
  sink.checked().put(next(), next());
}

int heads(int n) {
  if (int first = n; next() - next() > first)
    return 1;
  for (int each : {use(next(), next()), 0})
    n += each;
  return n;
}

namespace settings {
namespace { int next_value = 1; }
int scale() { return next_value; }
int hides_nothing() {
  return next() - next();
}
}

template <class... T> int sum(T... terms) {
  return (... + use(next(), next() + terms)); // no fix: each element of a pack
}
int one() { return sum(1); }
