/* Two posts do not order their threads, and a barrier does not order what follows it. */
#include "../common.h"

#include <semaphore.h>

int x, y;
sem_t done;
pthread_barrier_t barrier;

THREAD(first) {
    x = 1; // race A
    sem_post(&done);
    reach(1);
    pthread_barrier_wait(&barrier);
    y = 1; // race B
    return NULL;
}

THREAD(second) {
    await_stage(1);
    sem_post(&done);
    x = 2; // race A
    pthread_barrier_wait(&barrier);
    y = 2; // race B
    return NULL;
}

int main(void) {
    sem_init(&done, 0, 0);
    pthread_barrier_init(&barrier, NULL, 2);
    run_both(first, second);
}
