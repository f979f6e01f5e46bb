// One race among forty true hand-overs, each of which is a suspect too.
#include "../../common.h"
#include <semaphore.h>

#define FOUR(step, at) step(at) step(at + 1) step(at + 2) step(at + 3)
#define TWENTY(step, at) FOUR(step, at) FOUR(step, at + 4) FOUR(step, at + 8) FOUR(step, at + 12) FOUR(step, at + 16)
#define SEND(at) letters[at] = at, sem_post(&sent);
#define RECEIVE(at) sem_wait(&sent), sum += letters[at];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static sem_t sent;
static int letters[40], events, limit;

static void count(void) {
    LOCK(&lock);
    events++;
    UNLOCK(&lock);
}

THREAD(receiver) {
    long sum = 0;
    TWENTY(RECEIVE, 0)
    TWENTY(RECEIVE, 20)
    usleep(100000);
    count();
    return (void *)(sum + limit); // race A
}

int main(void) {
    sem_init(&sent, 0, 0);
    pthread_t other = start(receiver, NULL);
    TWENTY(SEND, 0)
    TWENTY(SEND, 20)
    limit = 20; // race A
    count();
    pthread_join(other, NULL);
}
