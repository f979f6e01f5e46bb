#include "../common.h"

int x;
pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;

THREAD(reader) {
    pthread_rwlock_rdlock(&table);
    x = 1; // race A
    pthread_rwlock_unlock(&table);
    return NULL;
}

int main(void) { run_both(reader, reader); }
