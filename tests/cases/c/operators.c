// std: gnu89 c99 c11 c17 c2x
int one(int), two(int, int);
int global;

void stores(int n, int m, int *p, int *a) {
  n = n--;                         // expect: unsequenced -- two unsequenced modifications of 'n'
  n = --n + 1;                     // expect: unsequenced
  n *= n++;                        // expect: unsequenced
  n += (n++, 1);                   // expect: unsequenced
  n += one(n = 2);                 // expect: unsequenced
  n = m = n = 0;                   // expect: unsequenced
  a[n++] = n;                      // expect: unsequenced -- modification and read of 'n'
  a[n] = one(n++);                 // expect: unsequenced
  *p++ = *p;                       // expect: unsequenced
  global = global++;               // expect: unsequenced
  n = n * n + n;
  n = one(n--);
  n = m = 3;
  a[n++] = m++;
  a[a[0]] = 1;
  global = one(global++);
}

int operands(int n, int m) {
  two(n, n--);                     // expect: unsequenced
  m = n-- >> n;                    // expect: unsequenced
  m = (n = 1) == n;                // expect: unsequenced
  m = -n++ | ~n;                   // expect: unsequenced
  m = (1, n++, 2) * (n, 3);        // expect: unsequenced
  m = one(one(n++)) - one(n);      // expect: unsequenced
  m = two(n++, 0) + two(0, global);
  return m;
}

int sequence_points(int n, int m, int c) {
  m = n-- || n--;
  m = n++ ? n++ : n--;
  m = (n++, n++, n);
  n = (n++, 0);
  n = n-- && c;
  n = c || n--;                    // expect: unsequenced
  n = c ? 0 : n++;                 // expect: unsequenced
  m = (n++ && c) + n;              // expect: unsequenced
  return m;
}

int dead(int n) {
  enum { OFF };
  int m = (OFF && n++) + n;
  m += (sizeof(int) ? 0 : n++) + n;
  m += (2 > 1 || n++) + n;
  m += sizeof n++ + n++;
  if (OFF)
    n = n++;
  return m;
}

int guards(int n, int c, int *p) {
  int m = (c ? n++ : 0) + (!c ? n++ : 0);
  m += (c == 1 && n++) + (c == 2 && n++);
  m += (c < 0 ? n++ : 0) + (c > 0 ? n++ : 0);
  m += (c < m && n++) + (m <= c && n++);
  m += (p && n++) + (p || n++);
  m += (c & 4 && n++) + (!(c & 4) && n++);
  m += (c > 0 && n++) + (c > 5 && n++);      // expect: unsequenced
  m += (c && n++) + (*p && n++);             // expect: unsequenced
  m += (one(c) ? n++ : 0) + (one(c) ? 0 : n++); // expect: unsequenced
  return m;
}

int statements(int n, int c) {
  int m = n++ + n;                 // expect: unsequenced
  int k = n++, l = n++;
  for (n = n++; c;)                // expect: unsequenced
    c = one(c);
  for (c = one(0); c; n = n++)     // expect: unsequenced
    c = one(c);
  do
    c = one(c);
  while (n++ != n);                // expect: unsequenced
  switch (one(c)) {
  case 1:
    n = n++;                       // expect: unsequenced
    break;
  default:
    goto out;
  }
  return m + k + l;
out:
  return n-- * n;                  // expect: unsequenced
}

int after_loops(int n) {
  int done = 0, i;
  for (i = 0; i < 3; i++) {
    if (done)
      n = n++;                     // expect: unsequenced
    done = 1;
  }
  done = 0;
again:
  if (done)
    return n++ + n;                // expect: unsequenced
  done = 1;
  goto again;
}
