// std: c++98 c++11 c++14 c++17 c++20 c++2b
struct Value {
  Value(int = 0, int = 0);
  Value &operator=(int);
  Value &operator<<(int);
  Value operator+(int) const;
  int operator[](int) const;
  int operator()(int, int) const;
  Value &set(int);
  int field;
};
int use(int, int);
Value &pick(int);
int (*table[4])(int);

void builtin(int n, int m, int *a, Value *v, int Value::*member[]) {
  n = ++n;                         // expect: none c++98=unsequenced
  n = n = 1;                       // expect: none c++98=unsequenced
  (n += 1) += 2;                   // expect: none c++98=unsequenced
  m = ++n + n;                     // expect: unsequenced
  n = n--;                         // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  n += n++;                        // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  a[n++] = n;                      // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  m = n >> n++;                    // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  m = v[n++].*member[n];           // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  table[n++](n);                   // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  m = (n << n++) + n;              // expect: unsequenced
  m = (m ? n : a[0]) + n++;        // expect: unsequenced
  use(n++, n);                     // expect: order-dependent c++98=unsequenced c++11=unsequenced c++14=unsequenced
  int list[] = {n++, n++};
  a[0] = list[0];
}

void overloaded(int n) {
  pick(n++) = n;                   // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  pick(0) << n++ << n;             // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  pick(n++)[n];                    // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  pick(n++).set(n);                // expect: none c++98=unsequenced c++11=unsequenced c++14=unsequenced
  pick(n++) + n;                   // expect: unsequenced
  pick(0)(n++, n);                 // expect: order-dependent c++98=unsequenced c++11=unsequenced c++14=unsequenced
  Value made(n++, n);              // expect: order-dependent c++98=unsequenced c++11=unsequenced c++14=unsequenced
  delete new Value(n++, n);        // expect: order-dependent c++98=unsequenced c++11=unsequenced c++14=unsequenced
}
