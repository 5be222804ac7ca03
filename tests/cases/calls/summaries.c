// std: c99 c11
#include <stdlib.h>
#include <string.h>
struct input { const char *at; int line; };
struct lexer { struct input *input; int tokens; };
struct parser { struct lexer *lexer; struct input own; int depth; };
struct node { struct node *left, *right; int value; };
struct list { int *items; int count; };
int use(long, long);
static int total, table[4];

static int take(struct input *in) { return *in->at++; }
static int line(const struct input *in) { return in->line; }
static int token(struct lexer *l) { return take(l->input); }
static int parse(struct parser *p) { struct lexer *l = p->lexer; return token(l); }
static int opaque(void *handle) { struct input *in = handle; return take(in); }
static struct input *input_of(struct parser *p) { return p->lexer->input; }
static int either(struct input *a, struct input *b, int c) { return take(c ? a : b); }
static int by_value(struct lexer l) { l.tokens++; return take(l.input); }
static int own_copy(struct input in) { return take(&in); }
static int through_local(struct input *in) { struct lexer l = {in, 0}; return token(&l); }
static int reassigned(struct input *a, struct input *b) { struct input *in = a; line(in); in = b; return take(in); }

int paths(struct parser *p, struct input *a, struct input *b, struct lexer l, int c) {
  use(parse(p), parse(p));               // expect: order-dependent -- 'p->lexer->input->at'
  use(parse(p), *p->lexer->input->at);   // expect: order-dependent -- 'parse' calls 'token'
  use(parse(p), line(p->lexer->input));
  use(parse(p), take(&p->own));
  use(opaque(a), take(a));               // expect: order-dependent -- 'a->at'
  use(take(input_of(p)), parse(p));      // expect: order-dependent
  use(either(a, b, c), take(b));         // expect: order-dependent
  use(by_value(l), by_value(l));         // expect: order-dependent
  use(by_value(l), l.tokens);
  use(own_copy(*a), own_copy(*a));
  use(through_local(a), take(a));        // expect: order-dependent
  use(reassigned(a, b), take(a));
  return use(take(a), take(b));
}

static int clear(struct node *n) { return n ? (n->value = 0, clear(n->left) && clear(n->right)) : 1; }
static int sum(const struct node *n) { return n ? n->value + sum(n->left) + sum(n->right) : 0; }
static int last(struct node *n) { while (n->right) n = n->right; return n->value++; }
static struct node *make(int v) { struct node *n = malloc(sizeof *n); n->value = v; return n; }
static struct node *read_node(struct input *in) { return make(take(in)); }

int trees(struct node *n, struct input *in) {
  use(clear(n), sum(n));                 // expect: order-dependent
  use(clear(n), n->left->value++);       // expect: order-dependent
  use(clear(n), (long)n->left);
  use(last(n), n->right->value);         // expect: order-dependent
  use((long)make(1), (long)make(2));
  n->left = make(1);
  return use((long)read_node(in), (long)read_node(in)); // expect: order-dependent
}

static int grow(struct list *l) { l->items = realloc(l->items, (l->count + 1) * sizeof(int)); return l->count++; }
static int fill(int *a, int n) { for (int i = 0; i < n; i++) a[i] = i; return n; }
static int set(int i, int v) { return table[i] = v; }
static int *slot(struct list *l) { return &l->items[l->count++]; }
static int *at(struct list *l, int i) { return &l->items[i]; }
static int wipe(struct list *l) { memset(l, 0, sizeof *l); return 0; }
static int stack[8], top;
static int nested(void) { stack[top++] = 1; return 2; }

int arrays(struct list *l, int *a, int *b, int i, int n) {
  int *old = l->items;
  use(old[0], grow(l));                  // expect: order-dependent -- frees
  l->items[i] = grow(l);                 // expect: order-dependent -- 'l->items'
  stack[top++] = nested();               // expect: order-dependent
  use(fill(a, 4), a[3]);                 // expect: order-dependent
  use(fill(a, 4), a[4]);
  use(fill(a, 4), fill(a + 4, 4));
  use(fill(a, i), fill(a + i, i));
  use(fill(b, n), b[1]);                 // expect: order-dependent
  use(set(0, n), set(1, n));
  use(set(i, n), table[i]);              // expect: order-dependent
  use((*at(l, 0))++, *at(l, 1));
  use((*at(l, i))++, *at(l, i));         // expect: unsequenced
  use((*slot(l))++, *slot(l));           // expect: order-dependent
  use(wipe(l), l->count);                // expect: order-dependent
  l->count = grow(l);
  return total;
}

static int add(int n) { return total += n; }
int constant(int) __attribute__((const));
__attribute__((pure)) static int peek(void) { return total; }
#define PORT (*(volatile unsigned char *)0x4000)
static int receive(void) { return PORT; }

int globals(void) {
  total += add(1);                       // expect: none c99=order-dependent
  use(constant(1), total++);
  use(peek(), add(1));                   // expect: order-dependent
  return receive() << 8 | receive();     // expect: order-dependent
}

static int *cell(struct list *l, int i) {
  if (i < 0)
    return &total;
  return l->items + i;
}
static int touch(struct list *l, int i) { return (*cell(l, i))++; }

int chosen_by_argument(struct list *l) {
  use(touch(l, 1), touch(l, 2));
  use(touch(l, 1), total);
  return use((*cell(l, -1))++, add(1));  // expect: order-dependent
}

static int chosen, passed_over;
static int set_either(int which) { *(which ? &chosen : &passed_over) = 1; return chosen; }
int one_of_two_is_set(void) { return set_either(0) - set_either(1); } // expect: order-dependent

// Each turn of these recursions reaches a new place.
struct item { int seen, other; };
static struct item *items[64];
static int along(struct item **p) { (*p)->seen++; return p[1] ? along(p + 1) : 0; }
static int by_index(int i) { items[i]->seen++; return items[i + 1] ? by_index(i + 1) : 0; }
static int swapping(int *a, int *b) { return ++*a > 9 ? 0 : swapping(b + 1, a); }
static int behind(struct item **a, struct item **b) { return ++(*a)->seen > 9 ? 0 : behind(b + 1, a + 2); }
int first_place(struct item **p) { return along(p) - (*p)->seen; }          // expect: order-dependent
int second_place(struct item **p) { return along(p) - p[1]->seen; }         // expect: order-dependent
int other_member(struct item **p) { return along(p) - (*p)->other; }
int first_index(void) { return by_index(0) - items[0]->seen; }              // expect: order-dependent
int swapped(int *m, int *n) { return swapping(m, n) - n[1]; }               // expect: order-dependent
int further(struct item **p, struct item **q) { return behind(p, q) - q[1]->seen; } // expect: order-dependent

static struct item kept, spare;
static int set_through(int *to) { return *to = 1; }
int whole_and_part(void) { return (spare = kept).other - set_through(&kept.other); } // expect: order-dependent

// Neither recursion is followed to its end. Only the second names the variable, and so may put it right.
int latest, *watched = &latest;
static void clear_deep(int *p, int n) { if (n > 0) clear_deep(p, n - 1); else *p = 0; }
static void reset_deep(int n) { if (n > 0) reset_deep(n - 1); else latest = 0; }
static int announce(int *p, int value) { latest = value; clear_deep(p, 9); return 0; }
static int attempt(int value) { latest = value; reset_deep(9); return 0; }
int left_behind(int *p) { return use(announce(p, 1), announce(p, 2)); }     // expect: order-dependent -- 'latest'
int put_right(void) { return use(attempt(1), attempt(2)); }
