#ifndef READER_H
#define READER_H

struct reader {
  const unsigned char *next;
};

unsigned read_byte(struct reader *r);

#endif
