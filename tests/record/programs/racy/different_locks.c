#include "../common.h"

int x;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t n = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    LOCK(&m);
    x = 1; // race A
    UNLOCK(&m);
    return NULL;
}

THREAD(second) {
    LOCK(&n);
    x = 2; // race A
    UNLOCK(&n);
    return NULL;
}

int main(void) { run_both(first, second); }
