/* The state of a generated program. No two of the paths that it uses lead to one object. */
struct node {
  unsigned a, b, row[3];
  unsigned low : 4, high : 4;
  unsigned *buffer, *spare;
  struct node *next;
};
unsigned g0, g1, g2;
struct node shared;

static unsigned *hidden(void) {
  static unsigned value;
  return &value;
}
static unsigned ticket(int restart) {
  static unsigned last;
  last = restart ? 1 : last * 5 + 1;
  return last;
}
static void store(unsigned *to, unsigned value) { *to = value; }
static unsigned load(const void *from) { return *(const unsigned *)from; }
static unsigned mix(unsigned a, unsigned b) { return a * 7 + b; }
static void swap_buffers(struct node *s) {
  unsigned *old = s->buffer;
  s->buffer = s->spare;
  s->spare = old;
}
static unsigned apply(unsigned (*function)(struct node *, unsigned), struct node *s, unsigned k) {
  return function(s, k);
}
