// Its private accesses are so many, and so irregular, that the trace is compacted.
#include <pthread.h>
#include <stdlib.h>

struct tally { long rounds, sum; };

static void *work(void *argument) {
    struct tally *tally = argument;
    volatile char *own = calloc(1 << 16, 1);
    for (unsigned i = 0, x = 1; i < 400000; i++, x = x * 1664525 + 1013904223) own[x >> 16] = 1;
    tally->sum += own[0]; // is tally::sum
    return NULL;
}

int main(void) {
    struct tally *tally = calloc(1, sizeof *tally);
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, work, tally);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
