/* Nothing makes main wait before it destroys or frees what the worker uses. */
#include "../../common.h"

#include <semaphore.h>
#include <stdatomic.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, held = PTHREAD_MUTEX_INITIALIZER;
pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
pthread_spinlock_t spin;
pthread_barrier_t barrier;
pthread_cond_t *condition;
sem_t semaphore;
atomic_int done;

THREAD(work) {
    LOCK(&held);
    done = 1;
    UNLOCK(&held); // race A
    LOCK(&mutex);  // race B
    UNLOCK(&mutex);
    pthread_rwlock_rdlock(&rwlock); // race C
    pthread_rwlock_unlock(&rwlock);
    pthread_spin_lock(&spin); // race D
    pthread_spin_unlock(&spin);
    pthread_barrier_wait(&barrier); // race E
    sem_post(&semaphore);           // race F
    pthread_cond_signal(condition); // race G
    reach(1);
    return NULL;
}

int main(void) {
    condition = calloc(1, sizeof *condition);
    pthread_spin_init(&spin, 0);
    pthread_barrier_init(&barrier, NULL, 1);
    sem_init(&semaphore, 0, 0);
    pthread_t thread = start(work, NULL);
    await_stage(1);
    assert(done);
    pthread_mutex_destroy(&held);      // race A
    pthread_mutex_destroy(&mutex);     // race B
    pthread_rwlock_destroy(&rwlock);   // race C
    pthread_spin_destroy(&spin);       // race D
    pthread_barrier_destroy(&barrier); // race E
    sem_destroy(&semaphore);           // race F
    free(condition);                   // race G
    pthread_join(thread, NULL);
}
