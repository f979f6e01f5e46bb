/* A thread keeps writing the neighbour of the flag that it polls. Both are in one granule of the
   recorder's shadow, and the write must not hide the store to the flag from the load. */
#include "../common.h"

#include <stdatomic.h>
#include <time.h>

enum { ROUNDS = 1000 };

struct {
    _Alignas(8) atomic_int ready;
    int polls;
} slots[ROUNDS];
long data[ROUNDS], sum;
atomic_int polled, heartbeat, quit;

THREAD(consume) {
    for (int i = 0; i < ROUNDS; i++) {
        polled = i + 1;
        do {
            if (quit) return NULL;
            heartbeat = 1;
            slots[i].polls = 1;
        } while (!slots[i].ready);
        sum += data[i];
    }
    return NULL;
}

THREAD(produce) {
    /* On a busy machine each round takes a time slice. */
    for (int i = 0; i < ROUNDS && clock() < CLOCKS_PER_SEC / 10; i++) {
        while (polled != i + 1) {}
        data[i] = i;
        slots[i].ready = 1;
    }
    quit = 1;
    return NULL;
}

int main(void) { run_both(consume, produce); }
