// Both threads count under one lock between the two accesses, but nothing depends on the count.
#include "../../common.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int events, limit = 10;

static void count(void) {
    LOCK(&lock);
    events++;
    UNLOCK(&lock);
}

THREAD(serve) {
    usleep(100000);
    count();
    return (void *)(long)limit; // race A
}

int main(void) {
    pthread_t server = start(serve, NULL);
    limit = 20; // race A
    count();
    pthread_join(server, NULL);
}
