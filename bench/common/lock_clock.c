// Times how long each thread runs without Python's lock. It takes the place of the two functions
// that release and take that lock, so it must be loaded before Python's library is.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <time.h>

static __thread double unlocked, since;

static double thread_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

void* PyEval_SaveThread(void) {
  static void* (*release)(void);
  if (!release) release = dlsym(RTLD_NEXT, "PyEval_SaveThread");
  since = thread_seconds();
  return release();
}

void PyEval_RestoreThread(void* state) {
  static void (*take)(void*);
  if (!take) take = dlsym(RTLD_NEXT, "PyEval_RestoreThread");
  take(state);
  if (since) unlocked += thread_seconds() - since;
  since = 0;
}

double unlocked_seconds(void) { return unlocked; }
