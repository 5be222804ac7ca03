#include <stdlib.h>
struct queue { int head, capacity, items[8]; };
int sequence;
static int helper(struct queue *q) { return q->head++; }
int queue_take(struct queue *q) { return q->items[helper(q)]; }
int queue_capacity(struct queue *q) { return q->capacity; }
int tick(void) { return ++sequence; }
int (*handler)(void) = tick;
int fatal_if(int n) { if (n) { sequence = 0; exit(1); } return 0; }
