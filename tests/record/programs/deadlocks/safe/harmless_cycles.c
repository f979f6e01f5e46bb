// Each part takes two locks in both orders, and none can deadlock.
#include "../../common.h"

static pthread_mutex_t locks[4][2], gate;
static pthread_rwlock_t shared[2] = {PTHREAD_RWLOCK_INITIALIZER, PTHREAD_RWLOCK_INITIALIZER};
enum { ONE_THREAD, GATED, JOINED, TIMED };

static void nest(int pair, int first) {
    LOCK(&locks[pair][first]);
    LOCK(&locks[pair][!first]);
    UNLOCK(&locks[pair][!first]);
    UNLOCK(&locks[pair][first]);
}

static void *side(void *argument) {
    int first = argument != NULL;
    await_stage(first);
    if (first) nest(ONE_THREAD, 0), nest(ONE_THREAD, 1), nest(JOINED, 0);

    LOCK(&gate);
    nest(GATED, first);
    UNLOCK(&gate);

    pthread_rwlock_rdlock(&shared[first]);
    pthread_rwlock_rdlock(&shared[!first]);
    pthread_rwlock_unlock(&shared[!first]);
    pthread_rwlock_unlock(&shared[first]);

    struct timespec limit = {time(NULL) + 1, 0};
    LOCK(&locks[TIMED][first]);
    if ((first ? pthread_mutex_timedlock(&locks[TIMED][0], &limit) : LOCK(&locks[TIMED][1])) == 0)
        UNLOCK(&locks[TIMED][!first]);
    UNLOCK(&locks[TIMED][first]);
    reach(1);
    return NULL;
}

int main(void) {
    pthread_t a = start(side, NULL), b = start(side, &gate);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    nest(JOINED, 1);
}
