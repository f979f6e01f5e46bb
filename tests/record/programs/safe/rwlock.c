#include "../common.h"

int x;
pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;

THREAD(work) {
    long sum = 0;
    for (int i = 0; i < 200; i++) {
        pthread_rwlock_wrlock(&table), x++, pthread_rwlock_unlock(&table);
        pthread_rwlock_rdlock(&table), sum += x, pthread_rwlock_unlock(&table);
        if (pthread_rwlock_tryrdlock(&table) == 0) sum += x, pthread_rwlock_unlock(&table);
        if (pthread_rwlock_trywrlock(&table) == 0) x++, pthread_rwlock_unlock(&table);
    }
    return (void *)sum;
}

int main(void) { run_both(work, work); }
