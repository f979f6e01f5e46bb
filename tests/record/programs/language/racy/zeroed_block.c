/* A relaxed pointer does not publish the zeros of its block. A released one does. */
#include "../../common.h"

#include <stdatomic.h>

_Atomic(long *) weak, strong;

THREAD(publish) {
    atomic_store_explicit(&strong, calloc(4, sizeof(long)), memory_order_release);
    long *counts = calloc(4, sizeof *counts); // race A
    atomic_store_explicit(&weak, counts, memory_order_relaxed);
    reach(1);
    return NULL;
}

int main(void) {
    pthread_t thread = start(publish, NULL);
    await_stage(1);
    long sum = atomic_load_explicit(&strong, memory_order_acquire)[3];
    long *counts = atomic_load_explicit(&weak, memory_order_relaxed);
    sum += counts[3]; // race A
    pthread_join(thread, NULL);
    return sum;
}
