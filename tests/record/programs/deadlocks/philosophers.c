// Only all five together deadlock.
#include "../common.h"

enum { SEATS = 5 };
static pthread_mutex_t forks[SEATS];

static void *dine(void *argument) {
    int seat = (int)(long)argument;
    await_stage(seat);
    for (int meal = 0; meal < 20; meal++) {
        LOCK(&forks[seat]);
        LOCK(&forks[(seat + 1) % SEATS]); // deadlock A
        UNLOCK(&forks[(seat + 1) % SEATS]);
        UNLOCK(&forks[seat]);
    }
    reach(seat + 1);
    return NULL;
}

int main(void) {
    pthread_t guests[SEATS];
    for (int at = 0; at < SEATS; at++) pthread_mutex_init(&forks[at], NULL);
    for (long at = 0; at < SEATS; at++) guests[at] = start(dine, (void *)at);
    for (int at = 0; at < SEATS; at++) pthread_join(guests[at], NULL);
}
