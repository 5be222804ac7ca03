int use(int, int);
static int count;
static int next(void) { return count = count * 5 + 1; }

int early(void)
{
	int next_value = 1;
	int next_value2 = next();
	return next_value2 - next() * next_value;
}

int late(int n)
{
	int next_value;
	n *= 2;
	next_value = next();
	n += use(next_value, next());
	if (n) {
		int next_value2 = next();
		return next_value2 - next();
	}
	return use(next(),	/* no fix: directive */
#ifdef OTHER
		   1 +
#endif
		   next());
}
