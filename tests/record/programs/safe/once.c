#include "../common.h"

int table;
pthread_once_t once = PTHREAD_ONCE_INIT;

static void fill(void) { usleep(1000), table = 7; }

THREAD(work) {
    pthread_once(&once, fill);
    assert(table == 7);
    return NULL;
}

int main(void) { run_both(work, work); }
