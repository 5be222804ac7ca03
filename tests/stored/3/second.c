#include "queue.h"
int across(struct queue *q) { return skip(q) + q->taken; }
int apart(struct queue *a, struct queue *b) { return take(a) - take(b); }
int twice(struct queue *q) { return gap(q) - take(q); }
