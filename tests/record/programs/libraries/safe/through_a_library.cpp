// A library that is not instrumented carries the flag, under the program's lock.
#include "../order.h"
#include "../store.h"

#include <cstdint>
#include <stdexcept>

int (*pointer)(int) = store_get;

static void thunks_change_nothing() {
    assert(store_sum(9, 1, .5, 2, .5, 3, .5, 4, .5, 5, .5, 6, .5, 7, .5, 8, .5, 9, 2.) == 36);
    assert(store_is_get(store_get) && store_is_get(pointer));
    static jmp_buf target;
    if (!setjmp(target)) store_jump(target), abort();
    try {
        store_call([] { throw std::runtime_error("through"); });
        abort();
    } catch (const std::runtime_error &) {
    }
}

int main() {
    thunks_change_nothing();
    hand_over([] { store_set(0, 1); }, [] { return store_get(0); });
    hand_over([] { store_set(1, 1), store_set(2, 1); }, [] { return store_get(1) + store_get(2); });
}
