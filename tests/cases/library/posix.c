// std: gnu11
// Faults and harmless twins over ISO C and POSIX: out-parameters, static results and hidden state.
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void use(long, long);

void strtol_end_fault(const char *s, char *end) {
  use(strtol(s, &end, 10), end - s); // expect: order-dependent
}
void strtol_end_twin(const char *s, char *end) {
  use(strtol(s, NULL, 10), end - s);
}

double frexp_exponent_fault(double x, int e) {
  return frexp(x, &e) * e; // expect: order-dependent
}
double frexp_exponent_twin(double x, int e) {
  return ldexp(x, e) * e;
}

void sscanf_target_fault(const char *s, int n) {
  use(sscanf(s, "%d", &n), n); // expect: order-dependent
}
void sscanf_target_twin(const char *s, int n, int limit) {
  use(sscanf(s, "%d", &n), limit);
}

int year_static(time_t t) { return gmtime(&t)->tm_year; }
long later_year(const struct tm *a, const struct tm *b) { return a->tm_year > b->tm_year ? a->tm_year : b->tm_year; }
long gmtime_result_fault(time_t a, time_t b) {
  return later_year(gmtime(&a), gmtime(&b)); // expect: order-dependent
}
long gmtime_result_twin(time_t a, time_t b) {
  return year_static(a) - year_static(b);
}

const char *decimal(int n) { static char b[16]; snprintf(b, sizeof b, "%d", n); return b; }
const char *decimal_r(int n, char *b) { snprintf(b, 16, "%d", n); return b; }
char left_text[16], right_text[16];
long total_of(const char *a, const char *b) { return atol(a) + atol(b); }
long static_buffer_fault(void) {
  return total_of(decimal(1), decimal(2)); // expect: order-dependent
}
long static_buffer_twin(void) {
  return total_of(decimal_r(1, left_text), decimal_r(2, right_text));
}

char *rest_a, *rest_b;
void strtok_fields_fault(void) {
  use(atol(strtok(NULL, ",")), atol(strtok(NULL, ","))); // expect: order-dependent
}
void strtok_fields_twin(void) {
  use(atol(strtok_r(NULL, ",", &rest_a)), atol(strtok_r(NULL, ",", &rest_b)));
}

long rand_pair_fault(void) {
  return rand() % 1000 - rand() % 1000; // expect: order-dependent
}
long rand_pair_twin(unsigned a, unsigned b) {
  return rand_r(&a) % 1000 - rand_r(&b) % 1000;
}

void errno_after_close_fault(int fd) {
  use(close(fd), errno); // expect: order-dependent
}
void errno_after_close_twin(void) {
  use(getpid() > 0, errno);
}

long next_long(va_list *ap) { return va_arg(*ap, long); }
long peek_long(va_list *ap) { va_list c; va_copy(c, *ap); long n = va_arg(c, long); va_end(c); return n; }
void va_arg_pair_fault(va_list *ap) {
  use(next_long(ap), va_arg(*ap, long)); // expect: order-dependent
}
void va_arg_pair_twin(va_list *ap) {
  use(peek_long(ap), peek_long(ap));
}

unsigned char frame[8];
void memcpy_size_fault(const char *src) {
  use(memcpy(frame, src, 6) != NULL, frame[4]); // expect: order-dependent
}
void memcpy_size_twin(const char *src) {
  use(memcpy(frame, src, 4) != NULL, frame[4]);
}

struct packet { char body[8]; int length; };
void memset_member_fault(struct packet *p) {
  use(memset(p, 0, sizeof *p) != NULL, p->length); // expect: order-dependent
}
void memset_member_twin(struct packet *p) {
  use(memset(p->body, 0, sizeof p->body) != NULL, p->length);
}

long getc_word_fault(FILE *f) {
  return (fgetc(f) << 8) | fgetc(f); // expect: order-dependent
}
long getc_word_twin(FILE *f) {
  return (ftell(f) << 8) | ferror(f);
}

long byte_next(int fd) { char c = 0; return read(fd, &c, 1) == 1 ? c : -1; }
long byte_at(int fd, off_t at) { char c = 0; return pread(fd, &c, 1, at) == 1 ? c : -1; }
void read_offset_fault(int fd) {
  use(byte_next(fd), byte_next(fd)); // expect: order-dependent
}
void read_offset_twin(int fd) {
  use(byte_at(fd, 0), byte_at(fd, 1));
}

void environment_fault(void) {
  use(setenv("BLIND_MODE", "1", 1), getenv("BLIND_MODE") != NULL); // expect: order-dependent
}
void environment_twin(void) {
  use(getenv("BLIND_LEVEL") != NULL, getenv("BLIND_MODE") != NULL);
}

struct node { long value; };
long release(struct node *n) { long v = n->value; free(n); return v; }
long free_node_fault(struct node *n) {
  return release(n) + n->value; // expect: order-dependent
}
long free_node_twin(struct node *n, struct node copy) {
  return release(n) + copy.value;
}

struct buffer { char *data; size_t size; int tag; };
long enlarge(struct buffer *b) { b->data = realloc(b->data, b->size *= 64); return 0; }
long char_at(const char *p, long i) { return p[i]; }
long realloc_buffer_fault(struct buffer *b) {
  return char_at(b->data, enlarge(b)); // expect: order-dependent
}
long realloc_buffer_twin(struct buffer *b) {
  return char_at(b->tag ? "y" : "n", enlarge(b));
}

char title[32];
long snprintf_length_fault(int n) {
  return snprintf(title, sizeof title, "%d", n) + strlen(title); // expect: order-dependent
}
long snprintf_length_twin(int n) {
  return snprintf(NULL, 0, "%d", n) + strlen(title);
}

int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
int smallest(int *v) { qsort(v, 3, sizeof *v, ascending); return v[0]; }
int has(int *v, int key) { return bsearch(&key, v, 2, sizeof *v, ascending) != NULL; }
void qsort_array_fault(int *v) {
  use(smallest(v), v[2]); // expect: order-dependent
}
void qsort_array_twin(int *v) {
  use(has(v, 3), v[2]);
}

void getopt_index_fault(int argc, char **argv) {
  use(getopt(argc, argv, "v"), optind); // expect: order-dependent
}
void getopt_index_twin(int argc, char **argv) {
  use(getopt(argc, argv, "v"), argc);
}

void mktime_normalises_fault(struct tm *t) {
  use(mktime(t), t->tm_mday); // expect: order-dependent
}
void mktime_normalises_twin(struct tm *t, time_t start) {
  use(mktime(t), start);
}
