#include "../common.h"

int copied, printed;
char name[16], status[16];
volatile size_t size = sizeof name;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(first) {
    copied = 1;
    LOCK(&m), strncpy(name, "set", size), UNLOCK(&m);
    printed = 1;
    LOCK(&m), sprintf(status, "%d", printed), UNLOCK(&m);
    return NULL;
}

THREAD(second) {
    for (int seen = 0; !seen; usleep(10)) LOCK(&m), seen = !strcmp(name, "set"), UNLOCK(&m);
    copied = 2;
    for (int seen = 0; !seen; usleep(10)) LOCK(&m), seen = atoi(status), UNLOCK(&m);
    printed = 2;
    return NULL;
}

int main(void) { run_both(first, second); }
