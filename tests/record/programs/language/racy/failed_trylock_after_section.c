/* The attempt fails in the second section here, but it could as well fail in the first. */
#include "../../common.h"

int misses;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(holder) {
    LOCK(&m);
    misses = 0; // race A
    UNLOCK(&m);
    LOCK(&m);
    reach(1);
    await_stage(2);
    UNLOCK(&m);
    return NULL;
}

THREAD(trier) {
    await_stage(1);
    if (pthread_mutex_trylock(&m) != 0) misses = 1; // race A
    reach(2);
    return NULL;
}

int main(void) { run_both(holder, trier); }
