// With a delay before the pointer is set, the other thread follows a null pointer. It reads the
// pointer where no recorder sees it, so that only the crash tells.
#include "../common.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int events, limit = 10, *current;

static void count(void) {
    LOCK(&lock);
    events++;
    UNLOCK(&lock);
}

UNRECORDED static int peek(void) { return *current; }

THREAD(serve) {
    usleep(100000);
    count();
    long value = peek();
    return (void *)(value + *current);
}

int main(void) {
    pthread_t server = start(serve, NULL);
    current = &limit; // held
    count();
    pthread_join(server, NULL);
}
