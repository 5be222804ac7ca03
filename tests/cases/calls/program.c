// std: c11
// with: program-other.c
struct queue;
int queue_take(struct queue *), queue_capacity(struct queue *), fatal_if(int), use(int, int);
extern int sequence, (*handler)(void);
int tick(void);
static int helper(void) { return 0; }

void program(struct queue *q, int n) {
  use(queue_take(q), queue_take(q));     // expect: order-dependent plugin=none -- 'queue_take' calls 'helper'
  use(queue_take(q), queue_capacity(q));
  use(tick(), sequence);                 // expect: order-dependent plugin=none
  use(handler(), sequence);              // expect: order-dependent plugin=none
  use(helper(), helper());
  use(fatal_if(n), sequence);
}
