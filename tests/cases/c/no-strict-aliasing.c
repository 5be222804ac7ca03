// std: c11
// options: --enable conditional
// flags: -fno-strict-aliasing
int punned(int *p, float *f) { return (*p)++ + (int)*f; } // expect: conditional
