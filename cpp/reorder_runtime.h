// The source that every reordered unit gets. It must be valid in each C and C++ standard.
//
// It calls the kernel directly: the C library would set errno, and its functions may be the program's own.
#pragma once

#include <string>

namespace seqpoint::reorder {

inline const std::string RUNTIME = R"c(# 1 "<built-in>" 3
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Weverything"
#define __SEQPOINT __attribute__((__no_instrument_function__, __nothrow__, __nodebug__))
extern char **__seqpoint_environment __asm__("__environ") __attribute__((__weak__, __visibility__("default")));
static const char *__seqpoint_choice, *__seqpoint_log;
static char __seqpoint_copies[2][4096];

__SEQPOINT static const char *__seqpoint_left_alone(void) { return ""; }

/* A server may write its title over its environment. A value that is too long stays where it is. */
__SEQPOINT static const char *__seqpoint_keep(const char *__text, char *__copy) {
  unsigned long __index = 0;
  for (; __index < sizeof *__seqpoint_copies; ++__index) {
    __atomic_store_n(__copy + __index, __text[__index], 0);
    if (!__text[__index])
      return __copy;
  }
  return __text;
}

__SEQPOINT static const char *__seqpoint_variable(const char *__name, char *__copy) {
  char **__entry = &__seqpoint_environment ? __seqpoint_environment : 0;
  for (; __entry && *__entry; ++__entry) {
    const char *__wanted = __name, *__text = *__entry;
    while (*__wanted && *__wanted == *__text)
      ++__wanted, ++__text;
    if (!*__wanted)
      return __seqpoint_keep(__text, __copy);
  }
  return "";
}

__SEQPOINT static long __seqpoint_kernel(long __number, long __a, long __b, long __c) {
#if __is_target_arch(x86_64)
#define __SEQPOINT_OPENAT 257
#define __SEQPOINT_WRITE 1
#define __SEQPOINT_CLOSE 3
  __asm__ __volatile__("syscall" : "+a"(__number) : "D"(__a), "S"(__b), "d"(__c) : "rcx", "r11", "memory");
#else
#define __SEQPOINT_OPENAT 56
#define __SEQPOINT_WRITE 64
#define __SEQPOINT_CLOSE 57
  __asm__ __volatile__("mov x8, %0; mov x0, %1; mov x1, %2; mov x2, %3; svc 0; mov %0, x0"
                       : "+r"(__number) : "r"(__a), "r"(__b), "r"(__c) : "x0", "x1", "x2", "x8", "memory");
#endif
  return __number;
}

/* One write to a file in append mode, so that the lines of processes and threads do not mix. */
__SEQPOINT static void __seqpoint_append(const char *__text) {
  const long __here = -100, __append_and_close_on_exec = 02002001;
  const char *__path = __atomic_load_n(&__seqpoint_log, 0);
  long __file, __length = 0;
  if (!*__path || !*__text)
    return;
  while (((const volatile char *)__text)[__length])
    ++__length;
  __file = __seqpoint_kernel(__SEQPOINT_OPENAT, __here, (long)__path, __append_and_close_on_exec);
  if (__file < 0)
    return;
  __seqpoint_kernel(__SEQPOINT_WRITE, __file, (long)__text, __length);
  __seqpoint_kernel(__SEQPOINT_CLOSE, __file, 0, 0);
}

/* Early, since the program may clear its environment. */
__SEQPOINT __attribute__((__constructor__(101))) static void __seqpoint_start(void) {
  if (__atomic_load_n(&__seqpoint_choice, 2))
    return;
  __atomic_store_n(&__seqpoint_log, __seqpoint_variable("SEQPOINT_REORDER_LOG=", __seqpoint_copies[0]), 0);
  __atomic_store_n(&__seqpoint_choice, __seqpoint_variable("SEQPOINT_REORDER=", __seqpoint_copies[1]), 3);
  __seqpoint_append(__seqpoint_left_alone());
}

__SEQPOINT static int __seqpoint_compare(const char *__a, const char *__b) {
  int __index = 0;
  while (__index < 11 && __a[__index] == __b[__index])
    ++__index;
  return __a[__index] - __b[__index];
}

/* The state is 0 at first, then 1 for Clang's order or 2 for the other. The record starts with the id. */
__SEQPOINT __attribute__((__noinline__, __cold__))
static int __seqpoint_decide(unsigned char *__state, const char *__record) {
  const char *__term, *__end;
  int __is_chosen = 0;
  if (__atomic_load_n(__state, 0))
    return __atomic_load_n(__state, 0) == 2;
  __seqpoint_start();
  for (__term = __atomic_load_n(&__seqpoint_choice, 2); *__term; __term = __end + (*__end == ',')) {
    const int __adds = *__term != '-';
    __term += !__adds;
    for (__end = __term; *__end && *__end != ','; ++__end) {}
    if (__end - __term == 3    ? __term[0] == 'a' && __term[1] == 'l' && __term[2] == 'l'
        : __end - __term == 12 ? __seqpoint_compare(__term, __record) == 0
                               : __end - __term == 25 && __seqpoint_compare(__term, __record) <= 0 &&
                                     __seqpoint_compare(__term + 13, __record) >= 0)
      __is_chosen = __adds;
  }
  __seqpoint_append(__record);
  __atomic_store_n(__state, (unsigned char)(1 + __is_chosen), 0);
  return __is_chosen;
}
#define __SEQPOINT_CHOSEN (__builtin_expect(__atomic_load_n(__state, 0) != 1, 0) && __seqpoint_decide(__state, __record))
)c";

inline const std::string CHOSEN_IN_C = R"c(
__SEQPOINT static __inline__ int __seqpoint_chosen(unsigned char *__state, const char *__record) {
  return __SEQPOINT_CHOSEN;
}
)c";

/// Code generation may evaluate a constexpr function once more, after it has been rewritten.
inline const std::string CHOSEN_IN_CXX = R"c(
__SEQPOINT static inline
#if __has_feature(cxx_constexpr)
constexpr
#endif
bool __seqpoint_chosen(unsigned char *__state, const char *__record) {
  return !__builtin_is_constant_evaluated() && __SEQPOINT_CHOSEN;
}
)c";

inline const std::string RUNTIME_END = R"c(
#pragma clang diagnostic pop
# 1 "<built-in>"
)c";

} // namespace seqpoint::reorder
