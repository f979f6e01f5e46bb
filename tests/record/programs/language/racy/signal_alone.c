/* The waiter has no predicate and the signaller no lock, so a spurious wake-up would read early. */
#include "../../common.h"

int gift;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t ready = PTHREAD_COND_INITIALIZER;

THREAD(waiter) {
    LOCK(&m);
    reach(1);
    pthread_cond_wait(&ready, &m);
    gift = 2; // race A
    UNLOCK(&m);
    return NULL;
}

THREAD(signaller) {
    await_stage(1);
    // The lock is free only once the waiter waits.
    LOCK(&m), UNLOCK(&m);
    gift = 1; // race A
    pthread_cond_signal(&ready);
    return NULL;
}

int main(void) { run_both(waiter, signaller); }
