// std: c11
#include <stdlib.h>
struct machine { int stack[8], top, steps; };
struct source { int (*next)(struct source *); int (*size)(struct source *); int at, length; };
int use(long, long);

static int pop(struct machine *m) { return m->stack[--m->top]; }
static int steps(struct machine *m) { return m->steps; }
static int (*const operations[])(struct machine *) = {steps, pop};
static const struct { const char *name; int (*run)(struct machine *); } commands[] = {{"s", steps}, {"p", pop}};
static int (*hook)(struct machine *);
static int apply(int (*f)(struct machine *), struct machine *m) { return f(m); }
static int forward(int (*f)(struct machine *), struct machine *m) { return apply(f, m); }
static int dispatch(struct machine *m, int op) { return operations[op](m); }
void install(int (*f)(struct machine *)) { hook = f; }

void tables(struct machine *m, int op) {
  install(pop);
  use(operations[op](m), m->top);        // expect: order-dependent
  use(operations[0](m), m->top);
  use(commands[op].run(m), m->top);      // expect: order-dependent
  use(commands[0].run(m), m->top);
}

int dispatched(struct machine *m, int op) {
  use(dispatch(m, op), m->top);          // expect: order-dependent
  install(pop);
  use((*hook)(m), m->top);               // expect: order-dependent
  int (*local)(struct machine *) = steps;
  use(local(m), m->top);
  use(forward(pop, m), m->top);          // expect: order-dependent -- 'apply' calls 'pop'
  return use(forward(steps, m), m->top);
}

static int next(struct source *s) { return s->at++; }
static int size(struct source *s) { return s->length; }
void open_source(struct source *s) { s->next = next; s->size = &size; }
static int word(struct source *s) { return s->next(s); }

int members(struct source *s) {
  use(s->next(s), s->size(s));
  use(word(s), word(s));                 // expect: order-dependent
  return s->next(s) - s->next(s);        // expect: order-dependent
}

static void **roots[16];
static int root_count, *result;
static void protect(void **root) { roots[root_count++] = root; }
static void collect(void) { for (int i = 0; i < root_count; i++) *roots[i] = (char *)*roots[i] + 64; }
static void *gc_alloc(size_t n) { collect(); return malloc(n); }
static void *cons(void) { return gc_alloc(16); }
static void report_to(int *out) { result = out; }
static int finish(void) { return *result = 1; }
struct job { int *status; };
static void prepare(struct job *j, int *status) { j->status = status; }
static struct job job_for(int *status) { return (struct job){status}; }
static int work(struct job *j) { return ++*j->status; }

int escaped(void *kept, void *loose) {
  int code = 0, other = 0, status = 0;
  struct job j, k = {&other};
  protect(&kept);
  use((long)kept, (long)gc_alloc(8));    // expect: order-dependent -- 'kept'
  protect(&kept);
  use((long)kept, (long)cons());         // expect: order-dependent
  use((long)loose, (long)gc_alloc(8));
  use(finish(), code);
  report_to(&code);
  use(finish(), code);                   // expect: order-dependent
  report_to(&other);
  use(finish(), code);
  prepare(&j, &status);
  use(work(&j), status);                 // expect: order-dependent
  use(work(&k), status);
  use(work(&k), other);                  // expect: order-dependent
  k = job_for(&status);
  return use(work(&k), work(&j));        // expect: order-dependent
}

static int counter;
static void swap(int *a, int *b) { *a ^= *b ^= *a + 0 * (*b = *b); } // expect: unsequenced
static int step(int *a, int *b) { return (*a)++ + *b; }
static int guarded(int *a, int *b) { return a == b ? 0 : (*a)++ + *b; }
static int relay(int *a, int *b) { return step(a, b); }
static int cells(int *a, int i, int j) { return a[i]++ + a[j]; }
static int against_global(int *a) { return (*a)++ + counter; }

int sharing(int x, int y, int *a) {
  step(&x, &x);                          // expect: unsequenced -- 'step(&x, &x)' makes two names in 'step' refer to one object
  step(&x, &y);
  step(a, a + 1);
  guarded(a, a);
  relay(a, a);                           // expect: unsequenced
  cells(a, x, x);                        // expect: unsequenced
  cells(a, x, y);
  against_global(&counter);              // expect: unsequenced
  swap(&x, &y);
  return against_global(&x);
}

void log_depth(int);
static int depth;
static int trace(void) { log_depth(depth); return 0; }
int handed_on(int *a) { return a[depth++] + trace(); } // expect: order-dependent

struct frame { int *registers; };
struct interpreter { struct frame *frames, *last; int *stack; size_t size; };
static void *resize(void *old, size_t size) { void *new = realloc(old, size); if (!new) abort(); return new; }
static void rebase(struct interpreter *in, int *old, int *new) {
  for (struct frame *f = in->frames; f <= in->last; f++)
    f->registers = new + (f->registers - old);
}
static int grow_stack(struct interpreter *in) {
  int *old = in->stack;
  in->stack = resize(old, in->size *= 2);
  rebase(in, old, in->stack);
  return 0;
}
void store_result(struct interpreter *in, struct frame *f, int at) {
  f->registers[at] = grow_stack(in);     // expect: order-dependent -- lifetime
}
