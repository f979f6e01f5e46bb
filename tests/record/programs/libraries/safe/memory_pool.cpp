// The second thread gets the block only because the first gave it back, through virtual calls.
#include "../order.h"

#include <memory_resource>

std::pmr::unsynchronized_pool_resource pool;
std::pmr::memory_resource *resource = &pool;

static void borrow() {
    void *block;
    GUARDED(block = resource->allocate(32));
    *static_cast<volatile long *>(block) = 1;
    GUARDED(resource->deallocate(block, 32));
}

int main() {
    borrow();
    in_turn(borrow, borrow);
}
