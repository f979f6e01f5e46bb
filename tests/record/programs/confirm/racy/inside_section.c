/* The second thread needs the lock on its way, so the first must wait before its section. */
#include "../../common.h"

int x;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    LOCK(&m);
    x = 1; // race A
    UNLOCK(&m);
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    LOCK(&m), UNLOCK(&m);
    x = 2; // race A
    return NULL;
}

int main(void) { run_both(first, second); }
