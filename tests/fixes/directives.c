int use(int, int), other(void);
static int count;
static int next(void) { return count = count * 5 + 1; }

int within_a_branch(int n) {
    switch (n) {
#ifndef OTHER
    case 1:
        use(next(), next());
        break;
#endif
    }
#ifndef OTHER
    while (next() < next())
        n++;
#endif
    return n;
}

void after_a_head(void) {
#ifdef OTHER
    if (other())
#endif
        use(next(), next());
}

int within_a_statement(void) {
    if (
#ifdef OTHER
        other() &&
#endif
        next() < next()) // no fix: directive
        return 1;
    return
#ifndef OTHER
        next() - next(); // no fix: directive
#else
        0;
#endif
}

int within_a_condition(int n) {
    while (
#ifdef OTHER
        other() &&
#endif
        next() < next()) // no fix: directive
        n++;
    return n;
}
