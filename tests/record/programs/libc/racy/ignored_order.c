/* The program says that a switch of fibers, a lock and an annotation order nothing. */
#include "../../common.h"

#include <sanitizer/tsan_interface.h>
#include <signal.h>

void AnnotateIgnoreSyncBegin(const char *, int), AnnotateIgnoreSyncEnd(const char *, int);
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int switched, locked, handled;

/* A handler is no part of the code that it interrupts. */
static void handle(int number) { handled = number, __tsan_release(&handled); }

THREAD(work) {
    AnnotateIgnoreSyncBegin("", 0);
    raise(SIGUSR1);
    LOCK(&mutex), locked = 1, UNLOCK(&mutex); // race A
    __tsan_release(&locked);
    AnnotateIgnoreSyncEnd("", 0);
    reach(1);
    return NULL;
}

int main(void) {
    signal(SIGUSR1, handle);
    pthread_t thread = start(work, NULL);
    await_stage(1);
    __tsan_acquire(&handled), handled = 0;
    __tsan_acquire(&locked);
    LOCK(&mutex), locked = 2, UNLOCK(&mutex); // race A
    pthread_join(thread, NULL);

    void *own = __tsan_get_current_fiber(), *other = __tsan_create_fiber(0);
    switched = 1; // race B
    __tsan_switch_to_fiber(other, __tsan_switch_to_fiber_no_sync);
    switched = 2; // race B
    __tsan_switch_to_fiber(own, 0);
    switched = 3;
}
