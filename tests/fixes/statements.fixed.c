#include <stdlib.h>

typedef unsigned short word;
struct reader { const unsigned char *at; unsigned low : 4; };
struct table { int *row; size_t size; };
struct pair { int a, b; };
int use(int, int), three(int, int, int), text(const char *, const char *);

static word read_word(struct reader *r) { r->low = *r->at; return *r->at++; }
static int grow(struct table *t) { t->row = realloc(t->row, ++t->size * sizeof(int)); return 1; }
static int release(int *p) { free(p); return 0; }
static const char *name(int n) { static char buffer[2]; buffer[0] = (char)n; return buffer; }
#define BOTH(r) (read_word(r) - read_word(r))
#define PLUS_ONE(r) (read_word(r) + 1)

int plain(struct reader *r) {
    /* The high half comes first. */
    word word_value = read_word(r);
    return word_value << 16 | read_word(r); // kept
}

int several(struct reader *r, int n) {
    word word_value = read_word(r);
    int plus_one_value = PLUS_ONE(r);
    return three(word_value, n, plus_one_value) - read_word(r);
}

void branches(struct reader *r, int n) {
    word word_value2;
    word word_value3;
    if (n) {
        word word_value = read_word(r);
        use(word_value, read_word(r)); // kept
    } else if (word_value2 = read_word(r), word_value2 < read_word(r))
        use(0, 0);
    switch (n) {
    case 1:
        word_value3 = read_word(r);
        use(word_value3, read_word(r));
    }
}

int conditional(struct reader *r, int n) {
    word word_value;
    word word_value2;
    while (word_value = read_word(r), word_value < read_word(r))
        n += n > 2 && (word_value2 = read_word(r), word_value2 > read_word(r));
    int choice = n ? read_word(r) : 0;
    return use(choice, read_word(r));
}

int bit_field(struct reader *r) {
    int low = r->low;
    return low - read_word(r);
}

int designated(struct reader *r) {
    word word_value = read_word(r);
    struct pair both = {.b = word_value, .a = read_word(r)};
    return both.a;
}

int lifetimes(struct table *t, int *p) {
    int grow_value = grow(t);
    t->row[0] = grow_value;
    int value = *p;
    return use(release(p), value);
}

int undefined(const unsigned char *p) {
    const unsigned char **at = &p;
    unsigned char value = *(*at)++;
    return value << 8 | *(*at)++;
}

int refused(struct reader *r, int *a, int *i) {
    int *j = i;
    a[*j] = (*i)++;               // no fix: no plain reading
    text(name(1), name(2));       // no fix: needs a copy
    *a = name(1) != name(2);      // no fix: needs a copy
    return BOTH(r);               // no fix: within a macro
}
