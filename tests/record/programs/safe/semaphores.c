#include "../common.h"

#include <semaphore.h>

int slots[3], guarded, polled;
sem_t empty, full, binary, ready;

THREAD(produce) {
    for (int i = 0; i < 200; i++) {
        sem_wait(&empty), slots[i % 3] = i, sem_post(&full);
        sem_wait(&binary), guarded++, sem_post(&binary);
    }
    polled = 1;
    sem_post(&ready);
    return NULL;
}

THREAD(consume) {
    for (int i = 0; i < 200; i++) {
        sem_wait(&full), assert(slots[i % 3] == i), sem_post(&empty);
        while (sem_trywait(&binary) != 0) usleep(1);
        guarded++, sem_post(&binary);
    }
    for (int value = 0; value == 0; usleep(1)) sem_getvalue(&ready, &value);
    polled = 2;
    return NULL;
}

int main(void) {
    sem_init(&empty, 0, 3), sem_init(&full, 0, 0), sem_init(&binary, 0, 1), sem_init(&ready, 0, 0);
    run_both(produce, consume);
}
