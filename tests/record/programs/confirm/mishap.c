/* The first time that the second thread finds the first one held, it crashes or hangs. */
#include "../common.h"

#include <fcntl.h>
#include <signal.h>

int x, hangs;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static volatile int first_id;

UNRECORDED static void introduce(void) { first_id = gettid(); }

/* Between its two stages, the first thread sleeps only if it is held. */
UNRECORDED static int is_first_held(void) {
    while (getenv("LOOSE_STAGES") && stage_reached < 2) {
        char path[64], state = 0;
        if (stage_reached < 1) continue;
        sprintf(path, "/proc/self/task/%d/stat", first_id);
        FILE *file = fopen(path, "r");
        if (file && fscanf(file, "%*d %*s %c", &state) == 1) fclose(file);
        if (state == 'S' && stage_reached < 2) return 1;
    }
    return 0;
}

THREAD(first) {
    introduce(), reach(1);
    x = 1; // race A
    reach(2);
    return NULL;
}

THREAD(second) {
    if (is_first_held() && open("once", O_CREAT | O_EXCL, 0600) >= 0) {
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
