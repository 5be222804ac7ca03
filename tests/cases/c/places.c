// std: c99 c2x
#include <stddef.h>
struct point { int x, y; };
struct shape { struct point corner[2]; char name[8]; int count; struct shape *next; };
struct flags { unsigned a : 3, b : 5, c : 9; };
struct mixed { int tag; union { int whole; unsigned char bytes[4]; }; };
void touch(void *);
int pick(void);

int members(struct shape *s, struct shape t, struct flags *f, struct mixed *m, int i) {
  int r = s->corner[1].y++ + s->corner[1].y;       // expect: unsequenced -- 's->corner[1].y'
  r += s->corner[1].x++ + s->corner[0].x + s->corner[1].y;
  r += s->corner[i].x++ + s->count;
  r += s->corner[i].x++ + (s->corner + i)->x;      // expect: unsequenced
  r += (*s = t).count + s->name[i];                // expect: unsequenced
  r += s->count++ + *(int *)((char *)s + offsetof(struct shape, count)); // expect: unsequenced
  r += f->a++ + f->b++ + f->c++;
  r += f->c++ + f->c;                              // expect: unsequenced
  r += f->c++ + ((unsigned char *)f)[0];
  r += f->b++ + ((unsigned char *)f)[0];           // expect: unsequenced
  r += m->bytes[3]++ + m->whole;                   // expect: unsequenced
  r += m->bytes[3]++ + m->bytes[2] + m->tag;
  r += s->next->next->count++ + (*s->next).next->count; // expect: unsequenced
  r += s->next->count++ + s->count;
  return r;
}

int indices(int *a, int i, int j, long k, int n, int grid[][n]) {
  int r = a[2 * i + j]++ + a[j + i + i];           // expect: unsequenced
  r += a[i * j]++ + a[j * i];                      // expect: unsequenced
  r += a[i % 4]++ + a[i % 4];                      // expect: unsequenced
  r += (a + 1)[i - 1]++ + a[i];                    // expect: unsequenced
  r += a[a[0]]++ + a[a[0]];                        // expect: unsequenced
  r += grid[i][j]++ + grid[i][j];                  // expect: unsequenced
  r += grid[i][0]++ + grid[0][i];
  r += a[i]++ + a[j];
  r += a[i - 1]++ + a[i];
  r += a[(unsigned char)k]++ + a[k];
  r += a[pick()]++ + a[pick()];
  return r;
}

int copies(int *a, int i, int c) {
  int x = 0, y = 0, *p = &x, *q, j = i, *row = a + i;
  int r = (*p)++ + x;                              // expect: unsequenced
  r += a[j]++ + a[i];                              // expect: unsequenced
  r += row[1]++ + a[i + 1];                        // expect: unsequenced
  i++;
  r += a[j]++ + a[i];
  r += a[j + 1]++ + a[i];                          // expect: unsequenced
  q = c ? &x : &y;
  r += (*q)++ + x;
  r += (*q)++ + *q;                                // expect: unsequenced
  if (c)
    p = &y;
  r += (*p)++ + x;
  for (p = &x; c--; p = &y)
    r += (*p)++ + y;
  return r;
}

static void unlink_next(struct shape *s) { s->next = s->next->next; }
static void count(struct shape *s) { s->count++; }

int stale(struct shape *s, struct shape *other) {
  struct shape *old = s->next;
  int r = old->count++ + s->next->count;           // expect: unsequenced
  count(s);
  r += old->count++ + s->next->count;              // expect: unsequenced
  s->next = other;
  r += old->count++ + s->next->count;
  old = s->next;
  unlink_next(s);
  r += old->count++ + s->next->count;
  old = s->next;
  touch(s);
  r += old->count++ + s->next->count;
  old = s->next;
  while (pick()) {
    r += old->count++ + s->next->count;
    s->next = other;
  }
  return r;
}

int in_memory(void) {
  int x = 0, y = 0, *p = &x;
  struct { int *to; } box = {&y};
  int r = (*box.to)++ + y;                         // expect: unsequenced
  touch(&p);
  r += (*p)++ + x;
  touch(&box);
  return r + ((*box.to)++ + y);
}

#define DATA_REGISTER (*(volatile unsigned char *)0x20)
int two_bytes(void) { return DATA_REGISTER << 8 | DATA_REGISTER; } // expect: unsequenced -- *(volatile unsigned char *)0x20
