/* With loose stages, the closer comes too early unless it is held, and the writer never writes. */
#include "../../common.h"

int x, is_closed;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(writer) {
    usleep(60000);
    LOCK(&m);
    int is_open = !is_closed;
    UNLOCK(&m);
    if (is_open) x = 1; // race A
    reach(1);
    return NULL;
}

THREAD(closer) {
    await_stage(1);
    LOCK(&m), is_closed = 1, UNLOCK(&m);
    return NULL;
}

int main(void) {
    pthread_t a = start(writer, NULL), b = start(closer, NULL);
    x = 2; // race A
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
