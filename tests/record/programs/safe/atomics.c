#include "../common.h"

#include <stdatomic.h>

int data, guarded;
atomic_char ready;
atomic_short spin;
atomic_long total;
unsigned __int128 wide;

THREAD(work) {
    for (int i = 0; i < 300; i++) {
        for (short open = 0; !atomic_compare_exchange_weak(&spin, &open, -1); open = 0) usleep(1);
        guarded++;
        assert(atomic_exchange(&spin, 0) == -1);
        total += 3;
        total -= 1;
        __sync_fetch_and_add(&wide, ((unsigned __int128)1 << 64) + 1);
    }
    return NULL;
}

THREAD(first) {
    data = 1;
    atomic_store_explicit(&ready, 1, memory_order_release);
    return work(NULL);
}

THREAD(second) {
    while (!atomic_load_explicit(&ready, memory_order_acquire)) {}
    data++;
    return work(NULL);
}

int main(void) {
    run_both(first, second);
    assert(guarded == 600 && total == 1200 && wide >> 64 == 600 && (long)wide == 600);
}
