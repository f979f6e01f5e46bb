#include "../common.h"

int x;

THREAD(first) {
    __atomic_fetch_add(&x, 1, __ATOMIC_SEQ_CST); // race A
    return NULL;
}

THREAD(second) {
    return (void *)(long)x; // race A
}

int main(void) { run_both(first, second); }
