// std: c11
#define _DEFAULT_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
int use(long, long);
void two(const void *, const void *);

static char *text(int n) { static char own[16]; sprintf(own, "%d", n); return own; }
static char *copied(int n) { static char own[16]; sprintf(own, "%d", n); return strdup(own); }
static int width(int n) { return strlen(text(n)); }
static int lent(int n, char **out) { static char own[16]; sprintf(own, "%d", n); *out = own; return 0; }
static int year(time_t t) { return localtime(&t)->tm_year; }
static char *address(struct in_addr a) { return strdup(inet_ntoa(a)); }
static int change(int n) { static int last; int by = n - last; last = n; return by; }
static int latest(int n) { static int last; if (n) last = n; return last; }
static int draw(void) { static unsigned seed; return rand_r(&seed); }
static int field(void) { return atoi(strtok(NULL, ",")); }

void scratch(int a, int b, time_t s, time_t t, struct in_addr x, struct in_addr y, char *p, char *q) {
  two(text(a), text(b));                      // expect: order-dependent
  two(copied(a), copied(b));
  use(width(a), width(b));
  use(width(a), *text(b));                    // expect: order-dependent
  use(lent(a, &p), lent(b, &q));              // expect: order-dependent
  use(year(s), year(t));
  use(year(s), localtime(&t)->tm_year);       // expect: order-dependent
  two(address(x), address(y));
  use(change(a), change(b));                  // expect: order-dependent
  use(latest(a), latest(b));                  // expect: order-dependent
  use(draw(), draw());                        // expect: order-dependent
  use(field(), field());                      // expect: order-dependent
  int years[3000];
  years[year(s)] = years[year(t)]++;
}

static char *label(int n) { static char own[16]; static int count; sprintf(own, "%d", n + count++); return own; }

void repeated(int a, int b, time_t s, time_t t) {
  use(localtime(&t)->tm_hour, localtime(&t)->tm_min);
  use(localtime(&s)->tm_hour, localtime(&t)->tm_min); // expect: order-dependent
  use(gmtime(&t)->tm_hour, localtime(&t)->tm_hour);   // expect: order-dependent
  fwrite(text(a), 1, strlen(text(a)), stdout);
  fwrite(text(a), 1, strlen(text(b)), stdout);        // expect: order-dependent
  two(label(a), label(b));                            // expect: order-dependent
}

static char *into(int n, char *buffer) { static char own[16]; if (!buffer) buffer = own; sprintf(buffer, "%d", n); return buffer; }
static const char *name(int n) {
  static char own[16];
  switch (n) {
  case 0: return "none";
  case 1: return "one";
  }
  sprintf(own, "%d", n);
  return own;
}

void optional(int n) {
  char a[16], b[16];
  two(into(1, a), into(2, b));
  two(into(1, a), into(2, NULL));
  two(into(1, a), into(2, a));                // expect: order-dependent
  two(into(1, NULL), into(2, NULL));          // expect: order-dependent
  two(name(0), name(n));
  two(name(2), name(n));                      // expect: order-dependent
}

struct cell { struct cell *next; int value; };
struct heap { struct cell cells[64], *all; int used; char *free; };
static char *next_text(int n) { static char ring[4][16]; static int turn; char *p = ring[turn++ & 3]; sprintf(p, "%d", n); return p; }
static char *next_buffer(void) { static char ring[4][16]; static int turn; turn = (turn + 1) % 4; return ring[turn]; }
static struct cell *pooled(struct heap *h, int n) { struct cell *c = &h->cells[h->used++]; c->value = n; return c; }
static struct cell *listed(struct heap *h) { struct cell *c = malloc(sizeof *c); c->next = h->all; h->all = c; return c; }
static char *saved(struct heap *h, const char *s) { char *p = h->free; h->free += strlen(s) + 1; strcpy(p, s); return p; }
static struct cell *token(struct heap *h) { return &h->cells[h->used++]; }
static char *word(char **line) { char *start = *line; while (**line != ' ') ++*line; *(*line)++ = 0; return start; }

void carved(struct heap *h, char *line) {
  two(next_text(1), next_text(2));
  two(next_buffer(), next_buffer());
  two(pooled(h, 1), pooled(h, 2));
  use(pooled(h, 1)->value++, pooled(h, 2)->value++); // expect: order-dependent
  use((long)pooled(h, 1), h->used);           // expect: order-dependent
  two(listed(h), listed(h));
  two(listed(h), h->all);                     // expect: order-dependent
  two(saved(h, "a"), saved(h, "b"));
  two(token(h), token(h));                    // expect: order-dependent
  two(word(&line), word(&line));              // expect: order-dependent
}

static char shared[16];
static int shared_width(int n) { sprintf(shared, "%d", n); return strlen(shared); }
static int set_shared(int n) { return sprintf(shared, "%d", n); }
static char *on_heap(int n) { static char *own; if (!own) own = malloc(16); sprintf(own, "%d", n); return own; }
static char *last_asked(int n) { static char own[16]; static int key; if (n != key) { key = n; sprintf(own, "%d", n); } return own; }
static char *lock_name(int n) { static char own[16]; sprintf(own, "%d", n); return own; }
static char *read_alloc_text(char **p) { char *copy = strdup(*p); *p += strlen(copy) + 1; return copy; }
struct queue { struct cell slots[8]; int head, tail; };
static struct cell *oldest(struct queue *q) { if (q->head == q->tail) return NULL; struct cell *c = &q->slots[q->head]; q->head = (q->head + 1) % 8; return c; }

void look_alikes(int a, int b, char *p, struct queue *q) {
  use(shared_width(a), shared_width(b));
  use(shared_width(a), shared[0]);            // expect: order-dependent
  use(set_shared(a), set_shared(b));          // expect: order-dependent
  two(on_heap(a), on_heap(b));                // expect: order-dependent
  two(last_asked(a), last_asked(b));          // expect: order-dependent
  two(lock_name(a), lock_name(b));            // expect: order-dependent
  two(read_alloc_text(&p), read_alloc_text(&p)); // expect: order-dependent
  two(oldest(q), oldest(q));                  // expect: order-dependent
}
