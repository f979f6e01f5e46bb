// The waiter takes its locks in the same order as everyone else. But it keeps the inner one while
// it waits, and so takes the outer one last when it wakes.
#include "../common.h"

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int ready;

THREAD(waiter) {
    LOCK(&outer);
    LOCK(&inner);
    reach(1);
    while (!ready) pthread_cond_wait(&changed, &outer); // deadlock A
    UNLOCK(&inner);
    UNLOCK(&outer);
    reach(2);
    return NULL;
}

THREAD(waker) {
    await_stage(1);
    LOCK(&outer);
    ready = 1;
    pthread_cond_signal(&changed);
    UNLOCK(&outer);
    await_stage(2);
    LOCK(&outer);
    LOCK(&inner); // deadlock A
    UNLOCK(&inner);
    UNLOCK(&outer);
    return NULL;
}

int main(void) { run_both(waiter, waker); }
