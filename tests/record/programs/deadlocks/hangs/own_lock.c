// A thread locks a plain mutex twice.
#include "blocked.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void count(void) {
    LOCK(&lock); // deadlock A
    UNLOCK(&lock);
}

THREAD(worker) {
    LOCK(&lock);
    count();
    UNLOCK(&lock);
    return NULL;
}

int main(void) {
    start(worker, NULL);
    await_waiter(&lock);
    announce_and_sleep();
}
