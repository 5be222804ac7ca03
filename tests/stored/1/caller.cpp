extern "C" {
struct table { int *row; unsigned size : 12; int (*on_grow)(table *); };
int next(), grow(table *), declared(int *);
}
#define TWICE(x) ((x) * (x))
struct Source { virtual int take() = 0; };
struct Counter : Source { int n; int take() override { return n++; } };

void store(table *t) { t->row[0] = grow(t); }
int through_member(table *t) { return t->on_grow(t) - next(); }
int in_macro(int *p) { return TWICE(p[1]++); }
int dispatched(Source &s) { return s.take() - s.take(); }
int configured(int *p) { return declared(p) - *p; }
int suppressed() { return next() - next(); } // NOLINT(seqpoint-order-dependent)
