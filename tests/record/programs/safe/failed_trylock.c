/* The attempt fails only while the first thread holds the lock, which is after its write. */
#include "../common.h"

int before;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    before = 1;
    LOCK(&m);
    reach(1);
    await_stage(2);
    UNLOCK(&m);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    if (pthread_mutex_trylock(&m) != 0) before = 2;
    reach(2);
    return NULL;
}

int main(void) { run_both(first, second); }
