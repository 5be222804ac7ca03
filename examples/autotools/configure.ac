# autoreconf --install && ./configure CC="seqpoint cc" && make
AC_INIT([packet], [1.0])
AM_INIT_AUTOMAKE([foreign subdir-objects])
AC_PROG_CC
AC_PROG_CPP
AC_CHECK_HEADERS([unistd.h])
AC_CHECK_FUNCS([strlcpy printf])
AC_CHECK_SIZEOF([long])
AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
