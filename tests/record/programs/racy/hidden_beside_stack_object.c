/* The lock guards a local struct of main's, but main itself does not run under it. */
#include "../common.h"

struct tally { pthread_mutex_t lock; int early, late; };
int limit;

static void count(struct tally *tally, int *counter) {
    LOCK(&tally->lock), ++*counter, UNLOCK(&tally->lock);
}

THREAD(work) {
    struct tally *tally = argument;
    await_stage(1);
    count(tally, &tally->late);
    limit = 2; // race A
    return NULL;
}

int main(void) {
    struct tally tally = {.lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_t thread = start(work, &tally);
    limit = 1; // race A
    count(&tally, &tally.early);
    reach(1);
    pthread_join(thread, NULL);
}
