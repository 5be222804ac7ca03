#include "queue.h"
int skip(struct queue *q) { return gap(q) < 0; }
