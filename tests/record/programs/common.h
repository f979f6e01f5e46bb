/* Shared by the test programs.

   A racing line ends in a comment `race A`. The two lines with one letter race with each other,
   and a letter that appears once marks a line that races with itself. */
#define _GNU_SOURCE 1
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Fixes the order of a run without ordering anything: neither racelens nor ThreadSanitizer sees it. */
#define UNRECORDED __attribute__((no_sanitize_thread, noinline, unused))
#ifdef __clang__
#undef UNRECORDED
#define UNRECORDED __attribute__((disable_sanitizer_instrumentation, noinline, unused))
#endif

static volatile int stage_reached;

UNRECORDED static void reach(int stage) { stage_reached = stage; }

/* Accesses that a stage orders can never meet. So in a build with LOOSE_STAGES, a variable of that
   name in the environment makes the wait a short delay, which steering can outlast. */
UNRECORDED static void await_stage(int stage) {
#ifdef LOOSE_STAGES
    if (getenv("LOOSE_STAGES")) {
        if (stage_reached < stage) usleep(20000);
        return;
    }
#endif
    while (stage_reached < stage) usleep(100);
}

__attribute__((unused)) static pthread_t start(void *(*routine)(void *), void *argument) {
    pthread_t thread;
    int error = pthread_create(&thread, NULL, routine, argument);
    assert(error == 0);
    return thread;
}

__attribute__((unused)) static void run_both(void *(*first)(void *), void *(*second)(void *)) {
    pthread_t a = start(first, NULL), b = start(second, NULL);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}

#define THREAD(name) static void *name(__attribute__((unused)) void *argument)
#define LOCK pthread_mutex_lock
#define UNLOCK pthread_mutex_unlock
