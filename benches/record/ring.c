// A producer and a consumer reuse a ring of eight buffers, under a lock and a condition. No race.
#include <pthread.h>
#include <stdlib.h>
enum { SLOTS = 8, WORDS = 8192 };
static int ring[SLOTS][WORDS];
static long buffers, filled, emptied, sum;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static void wait_until(const long *count, long least) {
    pthread_mutex_lock(&lock);
    while (*count < least) pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
}
static void advance(long *count) {
    pthread_mutex_lock(&lock);
    ++*count;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
}
static void *consume(void *unused) {
    for (long i = 0; i < buffers; i++) {
        wait_until(&filled, i + 1);
        for (int j = 0; j < WORDS; j++) sum += ring[i % SLOTS][j];
        advance(&emptied);
    }
    return unused;
}
int main(int argc, char **argv) {
    buffers = 2000L * (argc > 1 ? atoi(argv[1]) : 1);
    pthread_t consumer;
    pthread_create(&consumer, NULL, consume, NULL);
    for (long i = 0; i < buffers; i++) {
        wait_until(&emptied, i + 1 - SLOTS);
        for (int j = 0; j < WORDS; j++) ring[i % SLOTS][j] = j;
        advance(&filled);
    }
    pthread_join(consumer, NULL);
    return sum == 0;
}
