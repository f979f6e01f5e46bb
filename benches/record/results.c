// Four threads take tiny tasks from an atomic counter, and each task has a result of its own. No race.
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
enum { THREADS = 4 };
static atomic_int next;
static int tasks, *inputs, *results;
static void *work(void *unused) {
    for (int task; (task = next++) < tasks;) results[task] = inputs[task] * 2;
    return unused;
}
int main(int argc, char **argv) {
    tasks = 1000000 * (argc > 1 ? atoi(argv[1]) : 1);
    inputs = malloc(tasks * sizeof *inputs), results = malloc(tasks * sizeof *results);
    for (int i = 0; i < tasks; i++) inputs[i] = i;
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, NULL);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    long sum = 0;
    for (int i = 0; i < tasks; i++) sum += results[i];
    return sum == 0;
}
