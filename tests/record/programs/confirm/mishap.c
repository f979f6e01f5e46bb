/* If the first thread is held at its write, the second misses it, and crashes or hangs. */
#include "../common.h"

#include <signal.h>

int x, hangs;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    x = 1; // race A
    reach(1);
    return NULL;
}

UNRECORDED static int is_early(void) { return stage_reached < 1; }

THREAD(second) {
    await_stage(1);
    if (is_early()) {
        if (hangs) LOCK(&m), LOCK(&m);
        raise(SIGSEGV);
    }
    x = 2; // race A
    return NULL;
}

int main(int count, char **arguments) {
    hangs = count > 1 && strcmp(arguments[1], "hang") == 0;
    run_both(first, second);
}
