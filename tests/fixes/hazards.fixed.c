#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct table { int *row, *column; size_t size; unsigned low : 4; };
struct node { int value; };
struct box { char text[4]; };
int use(int, int), three(int, int, int), four(int, int, int, int), set(int *, int *, int), text(const char *, int);
int join(struct node *, struct node *), show(int, int, const char *, const char *);

static int count;
static int next(void) { return count = count * 5 + 1; }
static int release(int *p) { free(p); return 0; }
static int fill(int *a, int *b) { *a = 1; *b = 2; return 0; }
static unsigned bump(struct table *t) { return t->low++; }
static struct node *fresh(void) { struct node *n = malloc(sizeof *n); n->value = next(); return n; }
static struct box boxed(void) { struct box b = {{(char)next()}}; return b; }
static const char *name(int n) { static char buffer[2]; buffer[0] = (char)n; return buffer; }
static int grow(struct table *t) {
    t->row = realloc(t->row, ++t->size * sizeof(int));
    t->column = realloc(t->column, t->size * sizeof(int));
    return 1;
}
#define FOUND strchr(boxed().text, 1)

int every_use_precedes_the_free(int *p) {
    int value = *p;
    int value2 = p[1];
    return three(release(p), value, value2);
}

int two_frees(int *p, int *q) {
    int value = *p;
    int value2 = *q;
    return four(release(p), value, release(q), value2);
}

int uses_keep_their_order(FILE *f) {
    int fgetc_value = fgetc(f);
    int fgetc_value2 = fgetc(f);
    return use(fclose(f), fgetc_value) + fgetc_value2;
}

int no_pointer_precedes_the_move(struct table *t) {
    int grow_value = grow(t);
    return set(t->row, t->column, grow_value);
}

int unset(void) {
    int a, b, c[2];
    int fill_value = fill(&a, &b);
    three(a, b, fill_value);
    int fill_value2 = fill(c, c + 1);
    return use(c[0], fill_value2);
}

int fresh_objects(void) {
    struct node *fresh_value = fresh();
    return join(fresh_value, fresh());
}

int sign(struct table *t) {
    unsigned int low = t->low;
    return low == bump(t);
}

int refused(void) {
    int next_value = next();
    show(next_value, next(), name(1), name(2)); // no fix: needs a copy
    return text(FOUND, next());             // no fix: would end too early
}
