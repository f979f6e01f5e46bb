/* The only race is in store.c. The other parts call no hook even when they are instrumented. */
#include <pthread.h>

void add(int amount);
int twice(int number), peek(const int *place), one(void);
extern int table[];

static void *run(void *unused) {
    add(twice(peek(table)) + one());
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, run, 0);
    run(0);
    pthread_join(thread, 0);
}
