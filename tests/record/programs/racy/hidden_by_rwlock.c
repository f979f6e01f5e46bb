#include "../common.h"

int x;
pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;

THREAD(first) {
    x = 1; // race A
    pthread_rwlock_wrlock(&table);
    pthread_rwlock_unlock(&table);
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    pthread_rwlock_rdlock(&table);
    x = 2; // race A
    pthread_rwlock_unlock(&table);
    return NULL;
}

int main(void) { run_both(first, second); }
