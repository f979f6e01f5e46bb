#include "../common.h"

#include <semaphore.h>

int exited, destructed, detached, cancelled, before_cancel;
pthread_key_t key;
sem_t done;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t never = PTHREAD_COND_INITIALIZER;

static void destruct(void *value) { destructed = value != NULL; }

static void clean(void *mutex) { cancelled++, before_cancel++, UNLOCK(mutex); }

THREAD(exiting) {
    pthread_setspecific(key, &key);
    exited = 1;
    pthread_exit(NULL);
}

THREAD(loner) {
    detached = 1;
    sem_post(&done);
    return NULL;
}

THREAD(waiter) {
    LOCK(&m);
    pthread_cleanup_push(clean, &m);
    reach(1);
    for (;;) pthread_cond_wait(&never, &m);
    pthread_cleanup_pop(0);
    return NULL;
}

int main(void) {
    pthread_key_create(&key, destruct);
    sem_init(&done, 0, 0);
    pthread_join(start(exiting, NULL), NULL);
    pthread_detach(start(loner, NULL));
    sem_wait(&done);
    pthread_t thread = start(waiter, NULL);
    await_stage(1);
    before_cancel = 1;
    pthread_cancel(thread);
    LOCK(&m), cancelled++, UNLOCK(&m);
    pthread_join(thread, NULL);
    assert(exited + destructed + detached + cancelled + before_cancel == 7);
}
