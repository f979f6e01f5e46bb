/* The attempt fails only after the first write, but a failed attempt orders nothing. */
#include "../../common.h"

int before;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    before = 1; // race A
    LOCK(&m);
    reach(1);
    await_stage(2);
    UNLOCK(&m);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    if (pthread_mutex_trylock(&m) != 0) before = 2; // race A
    reach(2);
    return NULL;
}

int main(void) { run_both(first, second); }
