/* With loose stages, the reader looks at the flag before it is set, unless it is held. */
#include "../../common.h"

int x, is_ready;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(writer) {
    usleep(60000);
    LOCK(&m), is_ready = 1, UNLOCK(&m);
    x = 1; // race A
    reach(1);
    return NULL;
}

THREAD(reader) {
    await_stage(1);
    LOCK(&m);
    int may_read = is_ready;
    UNLOCK(&m);
    return may_read ? (void *)(long)x : NULL; // race A
}

int main(void) { run_both(writer, reader); }
