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
  auto unique = std::make_unique<Field>();
  join(std::move(unique), std::make_unique<Field>());
  auto value = std::unique_ptr<Field>(new Field());
  join(std::move(value), std::unique_ptr<Field>(new Field));
  auto value2 = new Field;
  pointers(value2, new Field);
}

struct Draw { int value; Draw(int low, int high) : value(low + next() % high) {} };
void draws(Draw, Draw);

void constructions() {
  const auto value = Draw(1, 6);
  draws(value, Draw(1, 6));
  draws({1, 6}, {1, 6}); // no fix: no variable
}

void converted() {
  const std::optional<long> next_value = next();
  maybe(next_value, next());
}

void chains(Sink &sink) {
  auto &value = sink << 1;
  const int next_value = next();
  value << use(next_value, next());
  const int next_value2 = next();
  sink.itself().put(next_value2, next());
  auto &checked_value = sink.checked();
  const int next_value3 = next();
  checked_value.put(next_value3, next());
}

int heads(int n) {
  int next_value;
  if (int first = n; next_value = next(), next_value - next() > first)
    return 1;
  const int next_value2 = next();
  for (int each : {use(next_value2, next()), 0})
    n += each;
  return n;
}

namespace settings {
namespace { int next_value = 1; }
int scale() { return next_value; }
int hides_nothing() {
  const int next_value2 = next();
  return next_value2 - next();
}
}

template <class... T> int sum(T... terms) {
  return (... + use(next(), next() + terms)); // no fix: each element of a pack
}
int one() { return sum(1); }
