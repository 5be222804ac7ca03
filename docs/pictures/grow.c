/* grow.svg is the output of: seqpoint explain grow.c:14 --format svg -- -std=c17 */
#include <stdlib.h>

struct table {
  int *row;
  size_t size;
};

static int grow(struct table *t) {
  t->row = realloc(t->row, ++t->size * sizeof *t->row);
  return 1;
}

void fill(struct table *t) { t->row[0] = grow(t); }
