// std: c11
// options: --enable benign
#define _GNU_SOURCE
#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
struct state { int hits, flags, depth, mode, ready, key, value, errors, pending, stack[4], top; const char *message; char *free; jmp_buf out; };
struct object { int references, size; };
int use(long, long);
static int serial, squares[16];

static int hit(struct state *s, int n) { s->hits += n; return n; }
static int spelt(struct state *s) { s->hits = s->hits + 1; return 0; }
static int mark(struct state *s, int bit) { s->flags |= bit; return bit; }
static int unmark(struct state *s, int bit) { s->flags &= ~bit; return bit; }
static int mode(struct state *s, int m) { s->mode = m; return 0; }
static int retain(struct object *o) { o->references++; return 0; }
static int release(struct object *o) { if (--o->references == 0) free(o); return 0; }
static int next(void) { return ++serial; }

void updates(struct state *s, struct object *o) {
  use(hit(s, 1), spelt(s));              // expect: benign -- both orders end alike
  use(mark(s, 1), mark(s, 2));           // expect: benign
  use(mark(s, 1), unmark(s, 1));         // expect: order-dependent
  use(mode(s, 1), mode(s, 2));           // expect: order-dependent
  use(retain(o), retain(o));             // expect: benign
  use(release(o), release(o));           // expect: benign
  use(release(o), o->size);              // expect: order-dependent
  use(next() * next(), 0);               // expect: benign
  use(1 + next() + 2 + next() + next(), 0); // expect: benign
  use(9 - next() - next(), 0);           // expect: benign
  use(rand() % 6 + rand() % 6, 0);       // expect: benign
  use(next() - next(), 0);               // expect: order-dependent
  use(next() + 2 * next(), 0);           // expect: order-dependent
  use(next() + next() - next(), 0);      // expect: order-dependent
}

static int square(int n) {
  static int filled;
  if (!filled) {
    for (int i = 0; i < 16; i++)
      squares[i] = i * i;
    filled = 1;
  }
  return squares[n];
}
static struct object *instance(void) { static struct object *it; if (it) return it; it = malloc(sizeof *it); return it; }
static int cached(struct state *s, int k) { if (s->key != k) { s->key = k; s->value = k * k; } return s->value; }
static int first_time(struct state *s) { if (!s->ready) { s->ready = 1; return 1; } return 0; }
static int consume(struct state *s) { int was = s->pending; if (was) s->pending = 0; return was; }
static int pop(struct state *s) { if (s->top == 0) return 0; return s->stack[--s->top]; }

void lazily(struct state *s) {
  use(square(1), square(2));             // expect: benign
  use((long)instance(), (long)instance()); // expect: benign
  use(cached(s, 1), cached(s, 2));       // expect: benign
  use(cached(s, 1), s->value);           // expect: order-dependent
  use(first_time(s), first_time(s));     // expect: order-dependent
  use(consume(s), consume(s));           // expect: order-dependent
  use(pop(s), pop(s));                   // expect: order-dependent
}

static void *carve(struct state *s, size_t n) { void *p = s->free; s->free += n; return p; }
static struct object *create(struct state *s) { struct object *o = carve(s, sizeof *o); o->size = 1; return o; }
static void *slurp(FILE *f, size_t n) { void *p = malloc(n); fread(p, 1, n, f); return p; }
static int nested(struct state *s, int n) { s->depth++; n *= s->depth; s->depth--; return n; }
static int quietly(struct state *s) { int old = s->mode; s->mode = 0; hit(s, s->mode); s->mode = old; return 0; }
static int keeps_errno(const char *t) { int old = errno; long n = strtol(t, 0, 10); errno = old; return n; }
static int checks_errno(const char *t) { errno = 0; long n = strtol(t, 0, 10); return errno ? -1 : n; }
static int backtrack(struct state *s) { int old = s->top; s->top = s->key; if (s->ready) s->top = old; return 0; }
static int saves_late(struct state *s) { *s->free |= 1; char old = *s->free; *s->free = 0; *s->free = old; return 0; }

void undone(struct state *s, FILE *f) {
  use((long)carve(s, 1), (long)carve(s, 2)); // expect: benign -- allocator
  use((long)create(s), (long)create(s)); // expect: benign
  use((long)carve(s, 1), (long)s->free); // expect: order-dependent
  use((long)slurp(f, 1), (long)slurp(f, 2)); // expect: order-dependent
  use(nested(s, 1), nested(s, 2));       // expect: benign
  use(quietly(s), s->mode);              // expect: benign
  use(keeps_errno("1"), errno);          // expect: benign
  use(checks_errno("1"), checks_errno("2")); // expect: benign
  use(saves_late(s), *s->free);          // expect: order-dependent
  use(backtrack(s), s->top);             // expect: order-dependent
}

static void die(struct state *s, const char *why) { s->message = why; longjmp(s->out, 1); }
static int positive(struct state *s, int n) { if (n <= 0) { s->mode = n; die(s, "sign"); } return n; }
static void set_error(struct state *s, const char *why) { if (!s->errors) s->message = why; s->errors++; }
static int small(struct state *s, int n) { if (n > 9) set_error(s, "size"); return n; }
static int digit(int c) { if (c > 9) { fprintf(stderr, "no digit: %d\n", c); return 0; } return c; }
static const char *last_error(struct state *s) { return s->message; }
static int maybe(struct state *s, int how, int *out) {
  switch (how) {
  case 0: return 0;
  case 1: case 2: return s->mode;
  default: if (out) *out = 1; return s->mode++;
  }
}
static int wrapped(struct state *s, int how) { return maybe(s, how + 1, NULL); }

void rarely(struct state *s, int a, int b) {
  use(positive(s, a), s->mode);
}

void reporting(struct state *s, int a, int b) {
  use(small(s, a), small(s, b));         // expect: benign
}

void printing(int a, int b) {
  use(digit(a), digit(b));               // expect: benign
}

void asking(struct state *s, int a, int b) {
  use(small(s, a), (long)last_error(s)); // expect: order-dependent
  use(maybe(s, 2, &a), s->mode + a);
  use(wrapped(s, 0), s->mode);
  use(wrapped(s, 2), s->mode);           // expect: order-dependent
  use(maybe(s, b, &a), a);               // expect: order-dependent
}

struct names { const char *all[64]; int count, guard; };
int same(const char *, const char *) __attribute__((pure));
static int lookup(struct names *t, const char *name) {
  for (int i = 1; i < t->count; i++)
    if (same(t->all[i], name))
      return i;
  return 0;
}
static int atom(struct names *t, const char *name) {
  int known = lookup(t, name);
  if (known)
    return known;
  t->all[t->count] = name;
  return t->count++;
}
static const char *unique(struct names *t, const char *name) {
  for (int i = 0; i < t->count; i++)
    if (same(t->all[i], name))
      return t->all[i];
  return t->all[t->count++] = name;
}
static int is_empty(struct names *t) { return t->count == 0; }
static int drop(struct names *t) { if (is_empty(t)) return 0; return t->count--; }
static void spin_lock(int *guard) { while (__sync_lock_test_and_set(guard, 1)) {} }
static void spin_unlock(int *guard) { *guard = 0; }
static int count(struct names *t) { spin_lock(&t->guard); int n = t->count; spin_unlock(&t->guard); return n; }
static int peek(struct names *t, int n) { return n < t->count ? t->all[n][0] : -1; }
static int advance(struct names *t) { int c = peek(t, 0); if (c < 0) return c; t->count--; return c; }
_Noreturn void stop(int, int);
static int far1(void) { return next(); }
static int far2(void) { return far1(); }
static int far3(void) { return far2(); }
static int far4(void) { return far3(); }
static int next_block(struct names *t) { return t->count++; }

void book_keeping(struct names *t) {
  use(atom(t, "a"), atom(t, "b"));       // expect: order-dependent
}

void counting(struct names *t) {
  use(atom(t, "a"), t->count);           // expect: order-dependent
  use(drop(t), drop(t));                 // expect: order-dependent
  use(advance(t), advance(t));           // expect: order-dependent
  use(far4(), next());                   // expect: order-dependent
  if (t->guard == 1)
    stop(far4(), next());                // expect: order-dependent
  if (t->guard == 2)
    stop(far1(), next());                // expect: order-dependent
  use(count(t), count(t));
  use(next_block(t), count(t));          // expect: order-dependent
}

_Noreturn void give_up(const char *, const char *);
struct machine { const char **top; char text[16]; };
static void push(struct machine *m, const char *s) { *m->top++ = s; }
static void push_name(struct machine *m, int n) { push(m, n ? "some" : "none"); }
static const char *pushed_name(struct machine *m, int n) { push_name(m, n); return m->top[-1]; }
static void put(struct machine *m, int n) { m->text[0] = '0' + n; }
static void put_digit(struct machine *m, int n) { put(m, n % 10); }
static const char *shared_text(struct machine *m, int n) { put_digit(m, n); return m->text; }
void last_words(struct machine *m, int a, int b) {
  if (a) give_up(pushed_name(m, a), pushed_name(m, b)); // expect: benign
  give_up(shared_text(m, a), shared_text(m, b));        // expect: order-dependent
}

static struct state settings;
static struct state *configured(void) { if (!settings.ready) { settings.ready = 1; settings.key = 2; settings.value = 3; } return &settings; }
static int bump(struct state *s) { return s->key++; }
static int widest;
static int measured(int n) { if (n > widest) widest = n; return n; }
static int widest_yet(int n) { if (n > widest) widest = n; return widest; }

void after_first_use(int a, int b) {
  use(configured()->key, configured()->value);     // expect: benign
  use(configured()->key, settings.value);          // expect: order-dependent
  use(bump(configured()), bump(configured()));     // expect: order-dependent
  use(measured(a), measured(b));                   // expect: benign
  use(measured(a), widest);                        // expect: order-dependent
  use(widest_yet(a), widest_yet(b));               // expect: order-dependent
}

struct lexer { const char *text; int at, line; };
static int take(struct lexer *l) { return l->text[l->at++]; }
static void skip(struct lexer *l) { while (l->text[l->at] == ' ') l->at++; }
static int ahead(struct lexer *l) { struct lexer saved = *l; l->line++; int c = take(l); *l = saved; return c; }
static int attempt(struct lexer *l) { struct lexer saved = *l; int c = take(l); if (c < 0) *l = saved; return c; }
static int glance(struct lexer *l) { int c = take(l); l->at--; return c; }
static int number(struct lexer *l) { int n = 0, c; while ((c = take(l)) >= '0') n = n * 10 + c; l->at--; return n; }
static int last_space(struct lexer *l) { skip(l); l->at--; return 0; }

void going_back(struct lexer *l) {
  use(ahead(l), l->at + l->line);        // expect: benign
  use(attempt(l), l->at);                // expect: order-dependent
  use(glance(l), l->at);                 // expect: benign
  use(number(l), number(l));             // expect: order-dependent
  use(last_space(l), l->at);             // expect: order-dependent
}

struct parser { const int *input; int token, left; };
static void consume_token(struct parser *p) { p->token = *p->input++; }
static int literal(struct parser *p) { if (p->token != 7) return 0; int n = *p->input; consume_token(p); return n; }
static int bit(struct parser *p) { if (!p->left) { consume_token(p); p->left = 8; } return p->token >> --p->left & 1; }
static int half(struct parser *p) { if (p->left) { p->left = 0; return p->token & 15; } p->left = 1; return p->token >> 4; }
static const char **slot(struct names *t, const char *name) { return &t->all[atom(t, name)]; }
static int size(struct names *t) { return t->count; }

void not_first_use(struct parser *p, struct names *t) {
  use(literal(p), literal(p));           // expect: order-dependent
  use(bit(p), bit(p));                   // expect: order-dependent
  use(half(p), half(p));                 // expect: order-dependent
  use((long)slot(t, "a"), size(t));      // expect: order-dependent
}

struct list { int size, *items; };
static int dummy;
static int *element(struct list *l, int i) { if (i >= l->size) { dummy = l->size; return &dummy; } return &l->items[i]; }
static const struct object nothing;
static int dispose(const struct object *o) { if (o != &nothing) free((void *)o); return 0; }
static int dispose_of_nothing(void) { return dispose(&nothing); }
static int size_of(const struct object *o) { return o->size; }
static struct object *published;
static struct object *publish(void) {
  struct object *known = __atomic_load_n(&published, __ATOMIC_ACQUIRE), *none = NULL;
  if (!known) { known = malloc(sizeof *known); __atomic_compare_exchange_n(&published, &none, known, 0, 5, 5); }
  return known;
}

void stand_ins(struct list *l, struct list *m, int i) {
  use(*element(l, i), *element(m, i));   // expect: order-dependent
  use(dispose_of_nothing(), size_of(&nothing));
  use((long)publish(), (long)publish()); // expect: benign
}

int kept_for_longjmp(struct state *s) {
  volatile int n = 2;
  if (setjmp(s->out))
    return n * n;
  return n * n++;                        // expect: unsequenced
}
int plainly_volatile(void) { volatile int n = 2; return n * n; }

static int prepare(struct state *s, struct object *o) { if (!s->ready) { s->ready = 1; s->value = o->size; } return 0; }
void release_and_prepare(struct state *s, struct object *o) {
  use(release(o), prepare(s, o));        // expect: order-dependent -- frees
}

static void *counted_alloc(struct state *s, size_t n) { s->hits++; return malloc(n); }
static long boxed(struct state *s) { return (long)counted_alloc(s, 8); }
void allocator_further_down(struct state *s) {
  use((long)counted_alloc(s, 8), s->hits); // expect: order-dependent
  use(boxed(s), s->hits);                // expect: order-dependent
}

struct halves { int first, second; unsigned low : 4, high : 4; };
static int reset_and_copy(struct halves *h) { h->first = 0; struct halves copy = *h; return copy.second; }
static int reset_low(struct halves *h) { h->low = 0; return h->high; }
static int weigh(struct halves *h, int n) { return h->first * n; }
static int weigh_and_set(struct halves *h, int n) { int sum = weigh(h, n); if (!serial) return sum; h->first = n; return 0; }

void not_own_values(struct halves *h) {
  use(reset_and_copy(h), h->second++);   // expect: order-dependent
  use(reset_low(h), h->high++);          // expect: order-dependent
  use(weigh_and_set(h, 1), weigh(h, 2)); // expect: order-dependent
}

static int sorted_length(struct list *l) { if (!l->items) { l->items = squares; l->size = 16; } return 0; }
static int length_now(const struct list *l) { return l->size; }
void refreshed(struct list *l) {
  use(sorted_length(l), length_now(l));  // expect: order-dependent
}

static char arena[256];
static int arena_used;
__attribute__((malloc)) static void *obtain(size_t n) { arena_used += n; return arena + arena_used - n; }
static char *latest;
static char *formatted(int n) { char *text; asprintf(&text, "%d", n); latest = text; return text; }
static volatile int started;
static int start_once(int n) { if (!started) started = 1; return n; }
void fresh_each_time(int n) {
  use((long)obtain(1), (long)obtain(1));       // expect: benign
  use((long)formatted(n), (long)formatted(n)); // expect: benign
}
void started_twice(void) {
  use(start_once(1), start_once(2));           // expect: benign
}
