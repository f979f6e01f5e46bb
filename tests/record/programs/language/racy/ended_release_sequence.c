/* Another thread's relaxed store ends the release sequence. ThreadSanitizer misses this race. */
#include "../../common.h"

#include <stdatomic.h>

int payload;
atomic_int state;

THREAD(producer) {
    payload = 1; // race A
    atomic_store_explicit(&state, 1, memory_order_release);
    return NULL;
}

THREAD(relay) {
    while (atomic_load_explicit(&state, memory_order_relaxed) != 1) usleep(100);
    atomic_store_explicit(&state, 2, memory_order_relaxed);
    reach(1);
    return NULL;
}

int main(void) {
    pthread_t a = start(producer, NULL), b = start(relay, NULL);
    await_stage(1);
    if (atomic_load_explicit(&state, memory_order_acquire) == 2) payload = 2; // race A
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
