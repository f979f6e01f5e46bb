/* Each payload is published through an atomic, and each time one half of the pair is too weak. */
// flags: -Wno-unknown-warning-option -Wno-tsan
#include "../../common.h"

#include <stdatomic.h>

int relaxed, unreleased, unacquired, fenced_too_early;
atomic_int flags[4];

THREAD(producer) {
    relaxed = 1; // race A
    atomic_store_explicit(&flags[0], 1, memory_order_relaxed);
    unreleased = 1; // race B
    atomic_store_explicit(&flags[1], 1, memory_order_relaxed);
    unacquired = 1; // race C
    atomic_store_explicit(&flags[2], 1, memory_order_release);
    atomic_thread_fence(memory_order_release);
    fenced_too_early = 1; // race D
    atomic_store_explicit(&flags[3], 1, memory_order_relaxed);
    return NULL;
}

THREAD(consumer) {
    while (!atomic_load_explicit(&flags[0], memory_order_relaxed)) usleep(100);
    relaxed = 2; // race A
    while (!atomic_load_explicit(&flags[1], memory_order_acquire)) usleep(100);
    unreleased = 2; // race B
    while (!atomic_load_explicit(&flags[2], memory_order_relaxed)) usleep(100);
    unacquired = 2; // race C
    while (!atomic_load_explicit(&flags[3], memory_order_acquire)) usleep(100);
    fenced_too_early = 2; // race D
    return NULL;
}

int main(void) { run_both(producer, consumer); }
