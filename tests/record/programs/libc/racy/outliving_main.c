/* The thread gets to its read only after main has returned. */
#include "../../common.h"

static int log_level = 2;

static void shut_down(void) {
    log_level = 0; // race A
    reach(1);
}

THREAD(background) {
    await_stage(1);
    usleep(20000);
    return log_level > 5 ? argument : NULL; // race A
}

int main(void) {
    atexit(shut_down);
    pthread_detach(start(background, NULL));
}
