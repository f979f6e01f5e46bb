/* Each reported race here is false: the accesses are ordered by what no recorder sees. */
#include "../common.h"

#include <stdatomic.h>

int word, sum, handed;
char text[32];
volatile size_t size = sizeof text;
atomic_int counter;

static int swap(int value) {
    __asm__ volatile("xchgl %0,%1" : "+r"(value), "+m"(word)::"memory");
    return value;
}

THREAD(add) {
    for (int i = 0; i < 20; i++) {
        while (swap(1)) usleep(100);
        sum++;                 // race A
        memset(text, i, size); // race B
        swap(0);
    }
    return NULL;
}

THREAD(give) {
    handed = 1; // race C
    counter++;  // race D
    reach(1);
    return NULL;
}

THREAD(take) {
    await_stage(1);
    handed = 2;           // race C
    *(int *)&counter = 0; // race D
    return NULL;
}

int main(void) {
    run_both(give, take);
    run_both(add, add);
}
