// std: c11
static int near, far, work;

static int label_in_other_arm(int k) {
  int *p = &near;
  if (k) {
    p = &far;
  again:
    if (work--)
      goto again;
  } else {
    *p = 1;
  }
  return 0;
}

static int label_before_join(int k) {
  int *p = &far;
  if (k > 1)
    goto inside;
  p = &near;
  if (k) {
  inside:
    work++;
  } else {
    work--;
  }
  return *p = 1;
}

int label_elsewhere(int k) { return label_in_other_arm(k) - far; }
int label_passed(int k) { return label_in_other_arm(k) - near; } // expect: order-dependent
int label_joined(void) { return label_before_join(2) - far; }    // expect: order-dependent

static int first, second, third;
static int two(int), three(int);
static int one(int k) { first = k; return k ? two(k - 1) : 0; }
static int two(int k) { second = k; return k ? three(k - 1) : 0; }
static int three(int k) { third = k; return k ? one(k - 1) : 0; }

int conditional_cycle(int k) {
  int sum = one(0) - third;
  sum += one(0) - first;       // expect: order-dependent
  return sum + one(k) - third; // expect: order-dependent
}

static int store_before_return(void) {
  int *p = &near, **at = &p;
  if (work) {
    *at = &far;
    return 0;
  }
  return *p = 1;
}

static int store_before_break(void) {
  int *p = &near, **at = &p;
  while (work--) {
    *at = &far;
    if (first)
      break;
    return 0;
  }
  return *p = 1;
}

int exit_taken(void) { return store_before_return() - far; }
int exit_passed(void) { return store_before_return() - near; } // expect: order-dependent
int loop_left(void) { return store_before_break() - far; }     // expect: order-dependent

static int first_slot, second_slot, *current_slot;
static int to_second(void) { current_slot = &second_slot; return 1; }
static int stay(void) { return 1; }

void after_an_earlier_call(void) {
  current_slot = &first_slot;
  first_slot = (to_second(), (*current_slot)++);
  current_slot = &first_slot;
  first_slot = to_second() ? (*current_slot)++ : 0;
  current_slot = &first_slot;
  first_slot = (stay(), (*current_slot)++); // expect: unsequenced
}

struct cursor { char *text; int at; };
static int step(struct cursor *c) { return c->at++; }

void after_a_moved_index(struct cursor *c) {
  char *old = c->text + c->at;
  *old = step(c) ? c->text[c->at]++ : 0;
}

void after_a_store_through_another_pointer(int **one, int **other, int *elsewhere, int n) {
  *one = &n;
  n = (**one)++; // expect: unsequenced
  *other = elsewhere;
  n = (**one)++;
}
