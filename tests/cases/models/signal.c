// std: gnu11
// model: standard n908 n926 dr087
// options: --enable signal
#include <signal.h>
#include <stdlib.h>
static sig_atomic_t ticks, high, low, wanted, fatal, unrelated, detail;
static void carry(void) { high = 1; }                  // expect: defined n908=unspecified
static void on_alarm(int number) { ticks += number; low = wanted; carry(); }
static void on_fault(int number) { fatal = number; abort(); }
static void on_child(int number, siginfo_t *info, void *context) { detail = number; }
static void never_installed(int number) { unrelated = number; }
static int stops;
static void on_stop(int number) { stops = number; }
static void install(int number, void (*handler)(int)) { signal(number, handler); }

void start(void) {
    install(SIGALRM, on_alarm);
    signal(SIGSEGV, on_fault);
    struct sigaction child = {.sa_sigaction = on_child}, stop;
    stop.sa_handler = on_stop;
    sigaction(SIGCHLD, &child, 0);
    sigaction(SIGTERM, &stop, 0);
}

int read_once(void) { return ticks; }                  // expect: defined n908=unspecified
int read_twice(void) { return ticks * ticks; }         // expect: unspecified
int read_in_turn(void) { return ticks && ticks < 9; }  // expect: unspecified
int read_in_either_arm(int c) { return c ? ticks : -ticks; } // expect: defined n908=unspecified
void lost_update(void) { ticks--; }                    // expect: unspecified
int torn(void) { return high << 8 | low; }             // expect: unspecified
int both_only_read(void) { return wanted * wanted; }
int two_handlers(void) { return ticks - detail; }      // expect: defined n908=unspecified
int by_sigaction(void) { return detail * detail; }     // expect: unspecified
int by_member(void) { return stops * stops; }          // expect: unspecified
int never_returns(void) { return fatal * fatal; }
int no_handler(void) { return unrelated * unrelated; }
static int now(void) { return ticks; }                 // expect: defined n908=unspecified
static void reset(int to) { ticks = to; }              // expect: defined n908=unspecified
void through_calls(void) { reset(now() / 2); }         // expect: unspecified
