// std: c++20
// since: 17
// Faults and harmless twins reached through indirect or implicit calls, and through streams.
#include <iomanip>
#include <map>
#include <sstream>
#include <string>

template <class A, class B> void use(A, B);

namespace virtual_in_helper {
struct Source { virtual int read() = 0; int twice() { return 2 * read(); } };
struct Ramp : Source { int at = 0, top = 9; int read() override { return ++at; } };
auto fault(Ramp& r) {
  return r.twice() + r.at; // expect: order-dependent
}
auto twin(Ramp& r) {
  return r.twice() + r.top;
}
}

namespace hook_by_type {
int alerts = 0;
struct Check { virtual void failed() {} int run() { failed(); return 1; } };
struct Loud final : Check { void failed() override { ++alerts; } };
struct Quiet final : Check { void failed() override {} };
void fault(Loud& loud) {
  use(loud.run(), alerts); // expect: order-dependent
}
void twin(Quiet& quiet) {
  use(quiet.run(), alerts);
}
}

namespace handler_table {
struct Machine { int acc = 3, pc = 0; };
int increment(Machine& m) { return ++m.acc; }
int negate(Machine& m) { return m.acc = -m.acc; }
int (*const handlers[])(Machine&) = {increment, negate};
void fault(Machine& m, int op) {
  use(handlers[op](m), m.acc); // expect: order-dependent
}
void twin(Machine& m, int op) {
  use(handlers[op](m), m.pc);
}
}

namespace named_commands {
int depth = 0, width = 80;
int indent() { return ++depth; }
int outdent() { return --depth; }
const std::map<std::string, int (*)()> commands{{"in", indent}, {"out", outdent}};
auto fault(const std::string& word) {
  return commands.at(word)() + depth; // expect: order-dependent
}
auto twin(const std::string& word) {
  return commands.at(word)() + width;
}
}

namespace member_pointer {
struct Pen { int x = 0, y = 0; int right() { return ++x; } int down() { return ++y; } };
constexpr auto sideways = &Pen::right;
void fault(Pen& p) {
  use((p.*sideways)(), p.x); // expect: order-dependent
}
void twin(Pen& p) {
  use((p.*sideways)(), p.y);
}
}

namespace overloaded_plus {
struct Money { int cents; Money& operator+=(int n) { cents += n; return *this; } };
Money operator+(Money m, int n) { return m += n; }
void fault(Money& m) {
  use((m += 3).cents, m.cents); // expect: order-dependent
}
void twin(Money& m) {
  use((m + 3).cents, m.cents);
}
}

namespace conversion_operator {
struct Sequence { int n = 0; operator int() { return n++; } };
auto fault(Sequence& a) {
  return static_cast<int>(a) - static_cast<int>(a); // expect: order-dependent
}
auto twin(Sequence& a) {
  return static_cast<int>(Sequence(a)) - static_cast<int>(Sequence(a));
}
}

namespace converting_constructor {
int symbols = 0;
struct Symbol { int id; Symbol(const char*) : id(++symbols) {} Symbol(int n) : id(n) {} };
int code(Symbol s) { return s.id; }
auto fault() {
  return code("a") - code("b"); // expect: order-dependent
}
auto twin() {
  return code("a") - code(7);
}
}

namespace default_argument {
int last = 0;
int fresh() { return ++last; }
int label(int id = fresh()) { return id * 10; }
void fault() {
  use(label(), last); // expect: order-dependent
}
void twin() {
  use(label(4), last);
}
}

namespace temporary_destructor {
int status = 0;
struct Finish { int code; ~Finish() { status = code; } };
struct Count { int code; ~Count() { status += code; } };
void fault() {
  use(Finish{1}.code, Finish{2}.code); // expect: order-dependent
}
void twin() {
  use(Count{1}.code, Count{2}.code);
}
}

namespace member_initialiser {
int issued = 0;
struct Ticket { int number = ++issued; }; // expect: order-dependent
void fault() {
  use(Ticket{}.number, issued); // It is reported at the initializer.
}
void twin() {
  use(Ticket{5}.number, issued);
}
}

namespace const_overload {
struct Cell { int version = 0, value = 1; int get() { ++version; return value; } int get() const { return value; } };
void fault(Cell& c) {
  use(c.get(), c.version); // expect: order-dependent
}
void twin(Cell& c) {
  use(static_cast<const Cell&>(c).get(), c.version);
}
}

namespace mutable_cache {
struct Lazy { mutable int misses = 0; int base = 2; int get() const { ++misses; return base; } };
auto fault(const Lazy& z) {
  return z.get() + z.misses; // expect: order-dependent
}
auto twin(const Lazy& z) {
  return z.get() + z.base;
}
}

namespace static_base {
template <class D> struct Stepper { int step() { return static_cast<D*>(this)->move(); } };
struct Walker : Stepper<Walker> { int x = 0, speed = 2; int move() { return x += speed; } };
void fault(Walker& w) {
  use(w.step(), w.x); // expect: order-dependent
}
void twin(Walker& w) {
  use(w.step(), w.speed);
}
}

namespace stream_extraction {
int number(std::istream& in) { int n = 0; in >> n; return n; }
int number(const std::string& s) { std::istringstream in(s); return number(in); }
auto fault(std::istream& in) {
  return number(in) - number(in); // expect: order-dependent
}
auto twin(std::istream& in, const std::string& text) {
  return number(in) - number(text);
}
}

namespace stream_peek {
void fault(std::istream& in) {
  use(in.get(), in.peek()); // expect: order-dependent
}
void twin(std::istream& in) {
  use(in.width(), in.peek());
}
}

namespace getline_target {
void fault(std::istream& in, std::string& line) {
  use(std::getline(in, line).good(), line.size()); // expect: order-dependent
}
void twin(std::istream& in, std::string& line, const std::string& prompt) {
  use(std::getline(in, line).good(), prompt.size());
}
}

namespace stream_output {
int emit(std::ostream& out, const char* s) { out << s; return 1; }
std::ostringstream body, trailer;
auto fault() {
  return emit(body, "a") + emit(body, "b"); // expect: order-dependent
}
auto twin() {
  return emit(body, "a") + emit(trailer, "b");
}
}

namespace stream_format {
int narrow(std::ostream& out) { out << std::setprecision(2); return 0; }
std::string render(std::ostream& like) { std::ostringstream s; s.copyfmt(like); s << 3.14159; return s.str(); }
void fault(std::ostream& out) {
  use(narrow(out), render(out)); // expect: order-dependent
}
void twin(std::ostream& out) {
  use(out.precision(), render(out));
}
}

namespace stream_position {
void fault(std::ostringstream& out) {
  use(out.write("head", 4).good(), static_cast<long>(out.tellp())); // expect: order-dependent
}
void twin(std::ostringstream& out) {
  use(out.str().size(), static_cast<long>(out.tellp()));
}
}
