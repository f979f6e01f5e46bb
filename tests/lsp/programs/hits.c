/* Two races. Any run shows that on `hits`. The shared counter hides that on `limit` until --explore. */
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int started;
int hits, events, limit = 10;

static void count(void) {
    pthread_mutex_lock(&lock);
    events++;
    pthread_mutex_unlock(&lock);
}

static void *serve(void *unused) {
    hits = 2;
    while (!started) usleep(1000);
    usleep(50000); /* So main counts first, however late it has started. */
    count();
    return limit > 0 ? unused : &limit;
}

int main(void) {
    pthread_t worker;
    pthread_create(&worker, 0, serve, 0);
    hits = 1;
    started = 1;
    limit = 20;
    count();
    return pthread_join(worker, 0);
}
