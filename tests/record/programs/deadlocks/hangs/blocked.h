// Tells the test when the program has hung.
#include "../../common.h"

// glibc sets the first word of a mutex to 2 when a thread starts to wait for it.
UNRECORDED static void await_waiter(pthread_mutex_t *mutex) {
    while (*(volatile int *)mutex != 2) usleep(100);
}

static void announce_and_sleep(void) {
    puts("hung");
    fflush(stdout);
    for (;;) pause();
}
