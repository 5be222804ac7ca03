extern "C" {
struct stack { long *slots; unsigned depth : 10, is_frozen : 1; double scale; };
long pop(stack *), perform(stack *, int);
int widen(stack *), adjust(stack *, int, ...), next();
}
#define SQUARE(x) ((x) * (x))
struct Feed { virtual int take() = 0; };
struct Tape : Feed { const int *at; int take() override { return *at++; } };
template <class F> int twice(F f) { return f() - f(); }
int serial() { static int last; return ++last; }
void use(int, int);

long popped(stack *s) { return pop(s) - pop(s); }
long by_table(stack *s) { return perform(s, 1) - s->depth; }
void stale(stack *s) { s->slots[0] = widen(s); }
double scaled(stack *s) { return adjust(s, 1, 0) + s->scale; }
double unscaled(stack *s) { return adjust(s, 2, 0) + s->scale; }
int in_macro(int *p) { return SQUARE(p[1]++); }
int dispatched(Feed &feed) { return feed.take() - feed.take(); }
int by_lambda(const int *p) { return twice([&] { return *p++; }); }
void ignored() { use(serial(), serial()); }
long suppressed(stack *s) { return pop(s) - pop(s); } // NOLINT(seqpoint-order-dependent)
int into_version_1() { return next() - next(); }
