// Here a careless guess would give a wrong name.
#include <pthread.h>
#include <stdlib.h>

struct part { long uses; struct part *next; };
struct box { long size; struct part *part; long limit; };
static struct box *boxes[1];

#define APART static __attribute__((noinline))
#define USE(box) ((box)->part->uses++)

static void *grab(size_t size) {
    long *block = calloc(1, sizeof(long) + size);
    *block = (long)size;
    return block + 1;
}

static void *work(void *argument) {
    struct box *box = boxes[0];
    USE(box);                       // is heap@doubtful.c:13+8
    box->part->next = box->part;    // is part::next
    long *number = argument;
    *number += 1;                   // is *number
    return NULL;
}

APART void both(long *number) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, work, number);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}

APART void keep(long *number) { __asm__ volatile("" : : "r"(number) : "memory"); }

APART void first(void) {
    long stale = 1;
    keep(&stale);
}

// Its variable has the address that the one in `first` had, but is never named in an access.
APART void second(void) {
    long unnamed;
    both(&unnamed);
}

int main(void) {
    struct box *box = calloc(1, sizeof *box);
    box->part = grab(sizeof(struct part));
    boxes[0] = box;
    first();
    second();
}
