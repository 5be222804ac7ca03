#include <stdlib.h>

struct table { int *row; unsigned size : 12; int (*on_grow)(struct table *); };
static int generation;
static int count(struct table *t) { return generation += t->size; }
struct table shared = {.on_grow = count};

int next(void) { return generation = generation * 3 + 1; }

int grow(struct table *t) {
  t->row = realloc(t->row, ++t->size * sizeof *t->row);
  for (unsigned i = 0; i < t->size; i++)
    t->row[i] = 0;
  return t->on_grow(t);
}
