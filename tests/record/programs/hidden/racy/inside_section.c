// The write holds the lock that the reader needs on its way, so the writer must wait before that.
#include "../../common.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int visits, level;

THREAD(writer) {
    LOCK(&lock);
    level = 3; // race A
    visits++;
    UNLOCK(&lock);
    return NULL;
}

THREAD(reader) {
    usleep(100000);
    LOCK(&lock);
    visits++;
    UNLOCK(&lock);
    return (void *)(long)level; // race A
}

int main(void) { run_both(writer, reader); }
