/* The worker's first uses come before the destruction, but not its last ones. */
#include "../../common.h"

pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
int left_first, left_second;

THREAD(work) {
    LOCK(&first), left_first = 1, UNLOCK(&first);
    reach(1), await_stage(2);
    LOCK(&first), UNLOCK(&first); // race A
    LOCK(&second), UNLOCK(&second);
    LOCK(&guard), left_second = 1, UNLOCK(&guard);
    LOCK(&second), UNLOCK(&second); // race B
    reach(3);
    return NULL;
}

int main(void) {
    pthread_t thread = start(work, NULL);
    await_stage(1);
    LOCK(&first), assert(left_first), UNLOCK(&first);
    reach(2), await_stage(3);
    pthread_mutex_destroy(&first); // race A
    LOCK(&guard), assert(left_second), UNLOCK(&guard);
    pthread_mutex_destroy(&second); // race B
    pthread_join(thread, NULL);
}
