// Two tasks share a total without a lock. They are so short that one worker takes both.
#include "../../common.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total, taken;

static void report(void) {
    if (total > 1) abort(); // race A
}

static void add(void) {
    total = 1; // race A
}

static void (*const tasks[])(void) = {report, add};

THREAD(work) {
    usleep((size_t)argument);
    for (;;) {
        LOCK(&lock);
        int task = taken++;
        UNLOCK(&lock);
        if (task >= 2) return NULL;
        tasks[task]();
    }
}

int main(void) {
    pthread_t a = start(work, (void *)0), b = start(work, (void *)100000);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
