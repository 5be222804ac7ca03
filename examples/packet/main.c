/* Decodes a packet's header. It has two faults, and compilers see neither. */
#include <stdio.h>

#include "reader.h"

/* Visible within this file: the two increments are unsequenced. */
static unsigned read_checksum(struct reader *r) { return *r->next++ ^ *r->next++; }

/* Visible only together with reader.c: either call may read the first byte. */
static unsigned read_length(struct reader *r) { return read_byte(r) << 8 | read_byte(r); }

int main(void) {
  static const unsigned char packet[] = {0x01, 0x02, 0x0f, 0xf0};
  struct reader r = {packet};
  unsigned length = read_length(&r);
  unsigned checksum = read_checksum(&r);
  printf("length %u, checksum %u\n", length, checksum);
  return 0;
}
