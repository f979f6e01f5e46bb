#include "../common.h"

int x;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    LOCK(&m);
    x = 1; // race A
    reach(1);
    await_stage(2);
    UNLOCK(&m);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    if (pthread_mutex_trylock(&m) != 0)
        x = 2; // race A
    reach(2);
    return NULL;
}

int main(void) { run_both(first, second); }
