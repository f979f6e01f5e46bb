/* Each of these behaves differently in libc's oldest version. */
#include "../common.h"

#include <sched.h>

int x;

static void last(void) { assert(x == 1); }

THREAD(work) {
    cpu_set_t processors;
    assert(sched_getaffinity(0, sizeof processors, &processors) == 0);
    char *path = realpath(".", NULL);
    assert(path != NULL);
    free(path);
    x = 1;
    return NULL;
}

int main(void) {
    atexit(last);
    pthread_join(start(work, NULL), NULL);
}
