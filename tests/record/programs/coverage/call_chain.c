/* One line races on two variables through two callers, and with -DSAME on one variable. */
#include "../common.h"

int shown, owed;
#ifdef SAME
#define owed shown
#endif

static void store(int *place) {
    *place = 1; // race A
}

static void metrics(void) { store(&shown); }
static void billing(void) { store(&owed); }

THREAD(run) {
    metrics();
    billing();
    return NULL;
}

int main(void) { run_both(run, run); }
