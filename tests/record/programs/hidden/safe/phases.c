// Only forks, joins, a barrier and one lock order these accesses, so none is a suspect.
#include "../../common.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;
static int cells[2], sum;

THREAD(work) {
    size_t own = (size_t)argument;
    cells[own]++;
    pthread_barrier_wait(&barrier);
    int other = cells[1 - own];
    LOCK(&lock);
    sum += other;
    UNLOCK(&lock);
    return NULL;
}

int main(void) {
    pthread_barrier_init(&barrier, NULL, 2);
    cells[0] = 1;
    pthread_t a = start(work, (void *)0), b = start(work, (void *)1);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    return sum != 3;
}
