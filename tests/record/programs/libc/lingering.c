/* Leaves a thread behind, which speaks after so many seconds and then waits for ever. */
#include "../common.h"

THREAD(linger) {
    sleep(atoi(argument));
    assert(write(1, "late\n", 5) == 5);
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    LOCK(&mutex), LOCK(&mutex);
    return NULL;
}

int main(__attribute__((unused)) int count, char **arguments) { start(linger, arguments[1]); }
