#include "../common.h"

int x, last;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    x = 1; // race A
    LOCK(&m);
    last = 1;
    UNLOCK(&m);
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    LOCK(&m);
    last = 2;
    UNLOCK(&m);
    return (void *)(long)x; // race A
}

int main(void) { run_both(first, second); }
