// std: c11
// model: n908 n926 dr087
#include <signal.h>
volatile int status, data;
int plain;
sig_atomic_t done;
volatile sig_atomic_t stop;
static int send(int byte) { data = byte; return 0; }

void once(void) { plain = status; }
void same_twice(void) { plain = status - status; }     // expect: unspecified n926=undefined dr087=defined
void different(void) { plain = status - data; }        // expect: defined n926=undefined
void in_turn(void) { plain = status && data; }
void copied(void) { data = status; }                   // expect: defined n926=undefined
void incremented(void) { data++; }                     // expect: defined n926=undefined
void passed(void) { send(status); }
void beside_call(void) { plain = send(1) - status; }   // expect: defined n926=unspecified

void same_value(void) { (done = 1) + (done = 1); }             // expect: undefined n926=defined
void same_source(void) { (stop = plain) + (stop = plain); }    // expect: undefined n926=defined
void other_value(void) { (done = 1) + (done = 2); }            // expect: undefined
void not_atomic(void) { (plain = 1) + (plain = 1); }           // expect: undefined
