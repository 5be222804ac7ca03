// std: c11
// model: n908 n926 dr087 standard
#include <fenv.h>

double unwatched(double a, double b) { return a * b + fetestexcept(FE_OVERFLOW); }

#pragma STDC FENV_ACCESS ON
double one_operation(double a, double b) { return a * b; }
double parted(double a, double b) { return a * b, b * a; }
double side_by_side(double a, double b) { return a * b - b / a; }                  // expect: defined n908=unspecified
double nested(double a, double b) { return a * b - a; }                            // expect: defined n908=unspecified
int tested_after(double a, double b) { return a * b, fetestexcept(FE_OVERFLOW); }
int tested_beside(double a, double b) { return (a * b, 1) & fetestexcept(FE_OVERFLOW); } // expect: unspecified n926=undefined
int cleared_beside(double a, double b) { return (a * b, 1) & feclearexcept(FE_OVERFLOW); } // expect: unspecified
int rounded_beside(double a, double b) { return (a * b, 1) & fesetround(FE_UPWARD); } // expect: unspecified dr087=undefined standard=defined
int mode_read_beside(double a, double b) { return (a * b, 1) & fegetround(); }
int both_cleared(void) { return feclearexcept(FE_OVERFLOW) - feclearexcept(FE_INVALID); } // expect: defined n908=unspecified
int mode_and_flags(void) { return fesetround(FE_UPWARD) - fetestexcept(FE_INVALID); } // expect: defined n908=unspecified
double rounded_and_used(double a, double b) { return a * b + fesetround(FE_UPWARD); } // expect: unspecified dr087=undefined
