#include "../common.h"

#include <semaphore.h>
#include <signal.h>
#include <time.h>

int data;
sem_t done;

static void expire(__attribute__((unused)) union sigval value) { data++, sem_post(&done); }

int main(void) {
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = expire};
    struct itimerspec soon = {.it_value = {0, 1000}};
    sem_init(&done, 0, 0);
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    data = 1;
    timer_settime(timer, 0, &soon, NULL);
    sem_wait(&done);
    assert(data == 2);
}
