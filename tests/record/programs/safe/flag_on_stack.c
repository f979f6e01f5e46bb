/* Each flag is a field of main's local struct. clang does not instrument main's uses of it. */
#include "../common.h"

struct job { pthread_mutex_t lock; int is_ready, is_done, is_closed; };
int input, result, extra;

THREAD(work) {
    struct job *job = argument;
    await_stage(1);
    LOCK(&job->lock);
    assert(job->is_ready);
    UNLOCK(&job->lock);
    result = input;
    LOCK(&job->lock), job->is_done = 1, UNLOCK(&job->lock);
    reach(2), await_stage(3);
    LOCK(&job->lock), job->is_closed = 1, UNLOCK(&job->lock);
    assert(extra);
    return NULL;
}

int main(void) {
    struct job job = {.lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_t thread = start(work, &job);
    input = 7;
    LOCK(&job.lock), job.is_ready = 1, UNLOCK(&job.lock);
    reach(1), await_stage(2);
    LOCK(&job.lock);
    assert(job.is_done);
    UNLOCK(&job.lock);
    assert(result == 7);
    LOCK(&job.lock);
    if (!job.is_closed) extra = 1;
    UNLOCK(&job.lock);
    reach(3);
    pthread_join(thread, NULL);
}
