/* POSIX lets an object be destroyed as soon as no thread can be blocked on it. */
#include "../../common.h"

#include <semaphore.h>

#define ROUNDS 20

struct shared {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    int users;
} *counted[ROUNDS], *awaited[ROUNDS];
pthread_barrier_t *barriers[ROUNDS];
sem_t *semaphores[ROUNDS];

static struct shared *make(int users) {
    struct shared *shared = malloc(sizeof *shared);
    pthread_mutex_init(&shared->mutex, NULL), pthread_cond_init(&shared->changed, NULL);
    shared->users = users;
    return shared;
}

static void destroy(struct shared *shared) {
    pthread_cond_destroy(&shared->changed), pthread_mutex_destroy(&shared->mutex), free(shared);
}

static void meet(int round) {
    pthread_barrier_t *barrier = barriers[round];
    if (pthread_barrier_wait(barrier)) pthread_barrier_destroy(barrier), free(barrier);
    struct shared *shared = counted[round];
    LOCK(&shared->mutex);
    int left = --shared->users;
    UNLOCK(&shared->mutex);
    if (left == 0) destroy(shared);
}

THREAD(first) {
    for (int round = 0; round < ROUNDS; round++) {
        meet(round);
        struct shared *shared = awaited[round];
        LOCK(&shared->mutex), shared->users = 0;
        pthread_cond_signal(&shared->changed), UNLOCK(&shared->mutex);
        sem_post(semaphores[round]);
    }
    return NULL;
}

THREAD(second) {
    for (int round = 0; round < ROUNDS; round++) {
        meet(round);
        struct shared *shared = awaited[round];
        LOCK(&shared->mutex);
        while (shared->users) pthread_cond_wait(&shared->changed, &shared->mutex);
        UNLOCK(&shared->mutex), destroy(shared);
        sem_wait(semaphores[round]), sem_destroy(semaphores[round]), free(semaphores[round]);
    }
    return NULL;
}

int main(void) {
    for (int round = 0; round < ROUNDS; round++) {
        counted[round] = make(2), awaited[round] = make(1);
        pthread_barrier_init(barriers[round] = malloc(sizeof **barriers), NULL, 2);
        sem_init(semaphores[round] = malloc(sizeof **semaphores), 0, 0);
    }
    run_both(first, second);
}
