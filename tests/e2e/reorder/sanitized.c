// Each fault needs the reverse order, and only a sanitizer notices it.
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int total;
static int same(int value) { return value; }
static int peek(int *cell) { return *cell; }
static int release(int *cell) { return free(cell), 0; }
static int lock(void) { return pthread_mutex_lock(&mutex); }
static int add(void) { return ++total; }

static int useAndRelease(int *cell) { return peek(cell) + release(cell); }
static int lockAndAdd(void) { return lock() + add(); }

static void *work(void *isLocking) {
  // The threads race to decide this switch.
  (void)(same(1) + same(2));
  if (isLocking) {
    lockAndAdd();
    pthread_mutex_unlock(&mutex);
  }
  return 0;
}

int main(int count, char **words) {
  const int isThreadTest = *words[count - 1] == 't';
  pthread_t threads[2];
  if (!isThreadTest)
    useAndRelease(calloc(1, sizeof(int)));
  for (int index = 0; index < 2; ++index)
    pthread_create(&threads[index], 0, work, isThreadTest ? &total : 0);
  for (int index = 0; index < 2; ++index)
    pthread_join(threads[index], 0);
}
