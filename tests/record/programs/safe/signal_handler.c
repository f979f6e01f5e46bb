/* The handler often interrupts the recorder itself. */
#include "../common.h"

#include <semaphore.h>
#include <signal.h>
#include <sys/time.h>

int items[200];
volatile sig_atomic_t sent;
sem_t ready;

static void tick(__attribute__((unused)) int number) {
    if (sent < 200) items[sent++] = 1, sem_post(&ready);
}

THREAD(consume) {
    for (int i = 0; i < 200; i++) sem_wait(&ready), items[i]++;
    return NULL;
}

int main(void) {
    sigset_t alarm;
    struct itimerval often = {{0, 100}, {0, 100}};
    sem_init(&ready, 0, 0);
    sigemptyset(&alarm), sigaddset(&alarm, SIGALRM);
    pthread_sigmask(SIG_BLOCK, &alarm, NULL);
    pthread_t thread = start(consume, NULL);
    pthread_sigmask(SIG_UNBLOCK, &alarm, NULL);
    signal(SIGALRM, tick);
    setitimer(ITIMER_REAL, &often, NULL);
    while (sent < 200) {}
    pthread_join(thread, NULL);
}
