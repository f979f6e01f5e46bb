// The waiter needs its mutex back, which the other thread holds while it waits for the outer lock.
// The two also nest the locks in opposite orders, which could have hung them earlier.
#include "blocked.h"

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

THREAD(waiter) {
    LOCK(&outer);
    LOCK(&inner); // deadlock B
    reach(1);
    for (;;) pthread_cond_wait(&changed, &inner); // deadlock A
    return NULL;
}

THREAD(waker) {
    await_stage(1);
    LOCK(&inner);
    pthread_cond_signal(&changed);
    LOCK(&outer); // deadlock A B
    return NULL;
}

int main(void) {
    start(waiter, NULL);
    start(waker, NULL);
    await_waiter(&outer);
    announce_and_sleep();
}
