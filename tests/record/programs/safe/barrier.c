#include "../common.h"

long cells[4];
pthread_barrier_t barrier;

THREAD(work) {
    long me = (long)argument;
    for (int round = 0; round < 50; round++) {
        cells[me]++;
        pthread_barrier_wait(&barrier);
        assert(cells[(me + 1) % 4] == round + 1);
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    pthread_barrier_init(&barrier, NULL, 4);
    for (long i = 0; i < 4; i++) threads[i] = start(work, (void *)i);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
}
