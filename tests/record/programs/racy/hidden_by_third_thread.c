#include "../common.h"

int x;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t n = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    x = 1; // race A
    LOCK(&m);
    UNLOCK(&m);
    reach(1);
    return NULL;
}

THREAD(relay) {
    await_stage(1);
    LOCK(&m);
    UNLOCK(&m);
    LOCK(&n);
    UNLOCK(&n);
    reach(2);
    return NULL;
}

int main(void) {
    pthread_t a = start(first, NULL), b = start(relay, NULL);
    await_stage(2);
    LOCK(&n);
    UNLOCK(&n);
    x = 2; // race A
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
