/* Another thread's relaxed update continues the release sequence. */
#include "../../common.h"

#include <stdatomic.h>

int payload;
atomic_int state;

THREAD(producer) {
    payload = 1;
    atomic_store_explicit(&state, 1, memory_order_release);
    return NULL;
}

THREAD(relay) {
    while (atomic_load_explicit(&state, memory_order_relaxed) != 1) usleep(100);
    atomic_fetch_add_explicit(&state, 1, memory_order_relaxed);
    reach(1);
    return NULL;
}

int main(void) {
    pthread_t a = start(producer, NULL), b = start(relay, NULL);
    await_stage(1);
    if (atomic_load_explicit(&state, memory_order_consume) == 2) payload = 2;
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
