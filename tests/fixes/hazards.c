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
    return three(release(p), *p, p[1]);
}

int two_frees(int *p, int *q) {
    return four(release(p), *p, release(q), *q);
}

int uses_keep_their_order(FILE *f) {
    return use(fclose(f), fgetc(f)) + fgetc(f);
}

int no_pointer_precedes_the_move(struct table *t) {
    return set(t->row, t->column, grow(t));
}

int unset(void) {
    int a, b, c[2];
    three(a, b, fill(&a, &b));
    return use(c[0], fill(c, c + 1));
}

int fresh_objects(void) {
    return join(fresh(), fresh());
}

int sign(struct table *t) {
    return t->low == bump(t);
}

int refused(void) {
    show(next(), next(), name(1), name(2)); // no fix: needs a copy
    return text(FOUND, next());             // no fix: would end too early
}
