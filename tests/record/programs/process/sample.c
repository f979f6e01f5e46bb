/* The program behind tests/record/version-2.trace: one of each kind of record that is new there. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

void AnnotateBenignRaceSized(const char *, int, void *, size_t, const char *);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int flag;
static int *block, hits, late;

static void *work(void *unused) {
    for (int i = 0; i < 20; i++) block[i] = i;
    pthread_mutex_lock(&lock);
    pthread_mutex_unlock(&lock);
    hits++;
    atomic_fetch_add(&flag, 1);
    late = 1; // race A
    return unused;
}

int main(void) {
    pthread_t thread;
    block = malloc(20 * sizeof *block);
    AnnotateBenignRaceSized(__FILE__, __LINE__, &hits, sizeof hits, "approximate");
    if (pthread_mutex_trylock(&lock) == 0) pthread_mutex_unlock(&lock);
    __atomic_thread_fence(__ATOMIC_RELEASE);
    atomic_store_explicit(&flag, 1, memory_order_relaxed);
    pthread_create(&thread, NULL, work, NULL);
    hits++;
    late = 2; // race A
    pthread_join(thread, NULL);
    return atomic_load_explicit(&flag, memory_order_acquire) + block[0] - 2;
}
