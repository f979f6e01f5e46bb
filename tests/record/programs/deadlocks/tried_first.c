// A lock that was got by a try is held like any other.
#include "../common.h"

static pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    if (pthread_mutex_trylock(&a) == 0) {
        LOCK(&b); // deadlock A
        UNLOCK(&b);
        UNLOCK(&a);
    }
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    LOCK(&b);
    LOCK(&a); // deadlock A
    UNLOCK(&a);
    UNLOCK(&b);
    return NULL;
}

int main(void) { run_both(first, second); }
