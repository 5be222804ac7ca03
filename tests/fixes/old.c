int use(int, int);
static int count;
static int next(void) { return count = count * 5 + 1; }

int early(void)
{
	int next_value = 1;
	return next() - next() * next_value;
}

int late(int n)
{
	n *= 2;
	n += use(next(), next());
	if (n)
		return next() - next();
	return use(next(),	/* no fix: directive */
#ifdef OTHER
		   1 +
#endif
		   next());
}
