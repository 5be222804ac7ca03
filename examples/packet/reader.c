#include "reader.h"

unsigned read_byte(struct reader *r) { return *r->next++; }
