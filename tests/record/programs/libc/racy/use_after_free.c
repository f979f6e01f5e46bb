/* The late write goes where libc would keep its list of free blocks, and must not crash the run. */
#include "../../common.h"

long *block;

THREAD(discard) {
    free(block); // race A
    reach(1), await_stage(2);
    for (int i = 0; i < 2; i++) block = memset(malloc(100), 0, 100);
    return NULL;
}

int main(void) {
    long *same = block = malloc(100);
    pthread_t thread = start(discard, NULL);
    await_stage(1);
    *same = 43; // race A
    reach(2), pthread_join(thread, NULL);
}
