// The locks are taken in both orders, but the visitor finds the item only after its maker is done.
#include "../../common.h"

static pthread_mutex_t registry = PTHREAD_MUTEX_INITIALIZER, item = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t *registered;

THREAD(maker) {
    LOCK(&item);
    LOCK(&registry);
    registered = &item;
    UNLOCK(&registry);
    UNLOCK(&item);
    return NULL;
}

THREAD(visitor) {
    usleep(100000);
    LOCK(&registry);
    if (registered) {
        LOCK(registered);
        UNLOCK(registered);
    }
    UNLOCK(&registry);
    return NULL;
}

int main(void) { run_both(maker, visitor); }
