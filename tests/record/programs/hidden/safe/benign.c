// Two threads can meet at the limit, but the program declares that race benign.
#include "../../common.h"

void AnnotateBenignRaceSized(const char *, int, const volatile void *, size_t, const char *);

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
    return (void *)(long)limit;
}

int main(void) {
    AnnotateBenignRaceSized(__FILE__, __LINE__, &limit, sizeof limit, "a hint");
    pthread_t server = start(serve, NULL);
    limit = 20;
    count();
    pthread_join(server, NULL);
}
