#include "../common.h"

#include <time.h>

int plain, recursive, tried, timed, spun;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t t = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t u = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t r = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_spinlock_t spin;

THREAD(work) {
    struct timespec far = {time(NULL) + 3600, 0};
    for (int i = 0; i < 300; i++) {
        LOCK(&m), plain++, UNLOCK(&m);
        LOCK(&r), LOCK(&r), UNLOCK(&r), recursive++, UNLOCK(&r);
        while (pthread_mutex_trylock(&t) != 0) usleep(1);
        tried++, UNLOCK(&t);
        pthread_mutex_timedlock(&u, &far), timed++, UNLOCK(&u);
        pthread_spin_lock(&spin), spun++, pthread_spin_unlock(&spin);
    }
    return NULL;
}

int main(void) {
    pthread_spin_init(&spin, 0);
    run_both(work, work);
    assert(plain + recursive + tried + timed + spun == 3000);
}
