struct queue { const int *items; int taken; };
static inline int take(struct queue *q) { return q->items[q->taken++]; }
#define TAKE_TWO(q) (take(q) - take(q))
static inline int gap(struct queue *q) { return TAKE_TWO(q); }
int skip(struct queue *q);
