// flags: -latomic -Wno-atomic-alignment
/* libatomic performs these. Neither relaxed operations nor two stores order anything. */
#include "../../common.h"

#include <stdatomic.h>

struct triple { long a, b, c; };
_Atomic struct triple weak, stored;
int first_data, second_data;

THREAD(early) {
    struct triple one = {1, 1, 1};
    first_data = 1;  // race A
    second_data = 1; // race B
    atomic_store_explicit(&weak, one, memory_order_relaxed);
    atomic_store(&stored, one);
    reach(1);
    return NULL;
}

THREAD(late) {
    await_stage(1);
    struct triple seen = atomic_load_explicit(&weak, memory_order_relaxed);
    first_data = 2; // race A
    atomic_store(&stored, seen);
    second_data = 2; // race B
    return NULL;
}

int main(void) { run_both(early, late); }
