// std: c99
// model: n908 n926 dr087 standard
int total, other;
static int get(void) { return total; }
static int put(int value) { total = value; return value; }
static int take(void) { return total--; }

int two_readers(void) { return get() - get(); }
int two_writers(void) { return take() / take(); }           // expect: unspecified
int reader_and_writer(void) { return get() - take(); }      // expect: unspecified
int call_and_read(void) { return take() - total; }          // expect: unspecified dr087=undefined
int call_and_store(void) { return take() - total--; }       // expect: unspecified dr087=undefined
int reader_and_store(void) { return get() - (total = 1); }  // expect: unspecified dr087=undefined n926=undefined
int nested(void) { return put(take()); }
void assigned(void) { total = take(); }
void updated(void) { total /= take(); }                     // expect: unspecified dr087=undefined

// The papers know no harmless conflict.
int symmetric(void) { return take() + take(); }             // expect: unspecified standard=defined

// N908 asks only which write is last.
int last_write(int a, int b) { return put(a) - put(b); }                           // expect: unspecified
void overwritten(int a, int b) { total = put(a) - put(b); }                        // expect: unspecified n908=defined standard=defined
void overwritten_in_one_arm(int a, int b) { put(a) - put(b), other && put(0); }    // expect: unspecified
void overwritten_in_both(int a, int b) { put(a) - put(b), other ? put(0) : put(1); } // expect: unspecified n908=defined standard=defined
