/* The signal orders nothing, but the lock that it is sent under does. */
#include "../../common.h"

#include <time.h>

int data;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t ready;

THREAD(signaller) {
    data = 1;
    LOCK(&m), pthread_cond_signal(&ready), UNLOCK(&m);
    return NULL;
}

int main(void) {
    struct timespec past = {0, 0};
    pthread_cond_init(&ready, NULL);
    LOCK(&m);
    assert(pthread_cond_timedwait(&ready, &m, &past) != 0);
    pthread_t thread = start(signaller, NULL);
    pthread_cond_wait(&ready, &m);
    UNLOCK(&m);
    data = 2;
    pthread_join(thread, NULL);
    pthread_cond_destroy(&ready);
}
