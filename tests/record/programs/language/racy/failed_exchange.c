/* A compare-and-exchange that fails has its failure order, which here acquires nothing. */
#include "../../common.h"

#include <stdatomic.h>

int payload;
atomic_int state;

THREAD(producer) {
    payload = 1; // race A
    atomic_store_explicit(&state, 1, memory_order_release);
    reach(1);
    return NULL;
}

THREAD(consumer) {
    int expected = 0;
    await_stage(1);
    if (!atomic_compare_exchange_strong_explicit(&state, &expected, 2, memory_order_acq_rel,
                                                 memory_order_relaxed))
        payload = 2; // race A
    return NULL;
}

int main(void) { run_both(producer, consumer); }
