/* One line races on two variables through two callers, and with -DSAME on one variable. */
#include <pthread.h>

int shown, owed;
#ifdef SAME
#define owed shown
#endif

static void store(int *place) {
    *place = 1; // race A
}

static void metrics(void) { store(&shown); }
static void billing(void) { store(&owed); }

static void *run(void *unused) {
    metrics();
    billing();
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, run, 0);
    run(0);
    pthread_join(thread, 0);
}
