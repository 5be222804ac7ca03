/* Runs each statement's variants from the same states, and prints the numbers of those that come out differently. */
#include <stdio.h>
#include <string.h>

enum { CHAINS = 3, LENGTH = 8, STATES = 96 };
static unsigned (*const variants[])(struct node *, struct node *, unsigned) = {VARIANTS};
static struct node nodes[CHAINS][LENGTH];
static unsigned buffers[CHAINS][LENGTH][2][2];
static unsigned long long noise;

/* A quarter are zero, so that guards go both ways. */
static unsigned draw(void) {
  noise = noise * 6364136223846793005u + 1442695040888963407u;
  return noise >> 62 ? noise >> 40 : 0;
}

static void reset(unsigned state) {
  noise = state;
  memset(nodes, 0, sizeof nodes);
  for (int chain = 0; chain < CHAINS; chain++)
    for (int link = 0; link < LENGTH; link++) {
      struct node *node = &nodes[chain][link];
      unsigned(*pair)[2] = buffers[chain][link];
      unsigned *numbers[] = {&node->a, &node->b,    &node->row[0], &node->row[1], &node->row[2],
                             pair[0],  pair[0] + 1, pair[1],       pair[1] + 1};
      for (size_t each = 0; each < sizeof numbers / sizeof *numbers; each++)
        *numbers[each] = draw();
      node->low = draw();
      node->high = draw();
      node->buffer = pair[0];
      node->spare = pair[1];
      node->next = node + 1;
    }
  memcpy(&shared, nodes[2], sizeof shared);
  g0 = draw();
  g1 = draw();
  g2 = draw();
  *hidden() = draw();
  ticket(1);
}

static unsigned long long digest(unsigned long long hash, const void *bytes, size_t size) {
  for (const char *byte = bytes; size; byte += sizeof(unsigned), size -= sizeof(unsigned)) {
    unsigned word;
    memcpy(&word, byte, sizeof word);
    hash = (hash ^ hash >> 29 ^ word) * 1099511628211u;
  }
  return hash;
}

static unsigned long long outcome(size_t variant, unsigned state) {
  reset(state);
  unsigned result = variants[variant](nodes[0], nodes[1], state % 4);
  unsigned numbers[] = {result, g0, g1, g2, *hidden(), ticket(0)};
  unsigned long long hash = digest(digest(1, numbers, sizeof numbers), &shared, sizeof shared);
  return digest(digest(hash, nodes, sizeof nodes), buffers, sizeof buffers);
}

static int differs(size_t first) {
  for (unsigned state = 0; state < STATES; state++) {
    unsigned long long expected = outcome(first, state);
    for (size_t order = 1; order < ORDERS; order++)
      if (outcome(first + order, state) != expected)
        return 1;
  }
  return 0;
}

int main(void) {
  for (size_t first = 0; first < sizeof variants / sizeof *variants; first += ORDERS)
    if (differs(first))
      printf("%zu\n", first / ORDERS);
}
