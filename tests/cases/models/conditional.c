// std: c99
// model: n908 n926 dr087
// options: --enable conditional
int unseen(void);
int shared;
int two_pointers(int *p, int *q) { return (*p)++ - *q; }    // expect: conditional
int other_types(int *p, float *q) { return (*p)++ - *q; }
int in_turn(int *p, int *q) { return (*p)++ && *q; }
int two_indices(int *p, int i, int j) { return p[i]++ - p[j]; } // expect: conditional
int out_of_sight(void) { return unseen() - shared; }        // expect: conditional
int private_local(int n) { return unseen() - n; }
