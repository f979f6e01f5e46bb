/* A run that is merged in many parts while it goes on. Four threads hand buffers round through a
   locked queue and through atomics, and recurse. With an argument, one early write has a race. */
#include "../common.h"

#include <stdatomic.h>

enum { THREADS = 4, ROUNDS = 300, WORDS = 4096 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static unsigned *queued[THREADS];
static _Atomic(unsigned *) spare;
static long total;
static int racy, early;

static unsigned mix(unsigned *words, int count) {
    if (count == 1) return words[0];
    return mix(words, count / 2) * 31 + mix(words + count / 2, count / 2);
}

static unsigned *exchange(long me, unsigned *full) {
    pthread_mutex_lock(&lock);
    while (queued[(me + 1) % THREADS]) pthread_cond_wait(&changed, &lock);
    queued[(me + 1) % THREADS] = full;
    pthread_cond_broadcast(&changed);
    while (!queued[me]) pthread_cond_wait(&changed, &lock);
    unsigned *taken = queued[me];
    queued[me] = NULL;
    total += mix(taken, 64);
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return taken;
}

static void *work(void *number) {
    unsigned *words = calloc(WORDS, sizeof *words), random = (long)number;
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < WORDS; i++) words[(random = random * 1103515245 + 12345) >> 20]++;
        words[0] = mix(words, WORDS / 4);
        words = atomic_exchange(&spare, exchange((long)number, words));
    }
    free(words);
    return NULL;
}

THREAD(bystander) {
    early = 1; // race A
    return NULL;
}

int main(int count, char **arguments) {
    pthread_t threads[THREADS], other;
    (void)arguments;
    racy = count > 1;
    spare = calloc(WORDS, sizeof(unsigned));
    pthread_create(&other, NULL, bystander, NULL);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    if (!racy) pthread_join(other, NULL);
    early = 2; // race A
    puts("done");
    return 0;
}
