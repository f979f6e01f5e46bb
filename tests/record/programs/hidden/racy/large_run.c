// One of millions of stores races. The run is large enough for the recorder to leave out its
// settled memory, and that includes the racing cell.
#include "../../common.h"

enum { CELLS = 1 << 16, STORES = 1500000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int events, cells[CELLS], shared_cell;

static void count(void) {
    LOCK(&lock);
    events++;
    UNLOCK(&lock);
}

static void store(int *cell, int value) {
    *cell = value; // race A
}

THREAD(reader) {
    await_stage(1);
    usleep(100000);
    count();
    return (void *)(long)shared_cell; // race A
}

int main(void) {
    pthread_t other = start(reader, NULL);
    unsigned random = 1;
    for (int i = 0; i < STORES; i++) {
        random = random * 1103515245 + 12345;
        store(&cells[random >> 16], i);
    }
    reach(1);
    store(&shared_cell, 1);
    count();
    pthread_join(other, NULL);
}
