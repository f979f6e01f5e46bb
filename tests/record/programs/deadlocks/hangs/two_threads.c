// Neither thread ever gets its second lock, so no event of the run nests the two.
#include "blocked.h"

static pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t both_hold;

THREAD(first) {
    LOCK(&a);
    pthread_barrier_wait(&both_hold);
    LOCK(&b); // deadlock A
    return NULL;
}

THREAD(second) {
    LOCK(&b);
    pthread_barrier_wait(&both_hold);
    LOCK(&a); // deadlock A
    return NULL;
}

int main(void) {
    pthread_barrier_init(&both_hold, NULL, 2);
    start(first, NULL);
    start(second, NULL);
    await_waiter(&a);
    await_waiter(&b);
    announce_and_sleep();
}
