#include <stdarg.h>
#include <stdlib.h>

struct stack { long *slots; unsigned depth : 10, is_frozen : 1; double scale; };
struct step { const char *name; long (*run)(struct stack *); };

long pop(struct stack *s) { return s->is_frozen ? 0 : s->slots[--s->depth]; }
static long depth(struct stack *s) { return s->depth; }
static const struct step steps[] = {{"depth", depth}, {"pop", pop}};
long perform(struct stack *s, int which) { return steps[which].run(s); }

int widen(struct stack *s) {
  s->slots = realloc(s->slots, (s->depth + 1) * sizeof *s->slots);
  return 1;
}

int adjust(struct stack *s, int how, ...) {
  va_list rest;
  va_start(rest, how);
  switch (how) {
  case 1:
    s->scale *= 2.5;
    break;
  default:
    goto done;
  }
done:
  va_end(rest);
  return 0;
}
