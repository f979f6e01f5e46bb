// Four threads scale a matrix by rows and then by columns, with a barrier in between. No race.
#include <pthread.h>
#include <stdlib.h>
enum { THREADS = 4, N = 1024 };
static float *matrix;
static int rounds;
static pthread_barrier_t barrier;
static void *scale(void *arg) {
    int first = (long)arg * N / THREADS, end = first + N / THREADS;
    for (int round = 0; round < rounds; round++) {
        for (int row = first; row < end; row++)
            for (int column = 0; column < N; column++) matrix[row * N + column] += row;
        pthread_barrier_wait(&barrier);
        for (int column = first; column < end; column++)
            for (int row = 0; row < N; row++) matrix[row * N + column] /= 2;
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}
int main(int argc, char **argv) {
    rounds = 8 * (argc > 1 ? atoi(argv[1]) : 1);
    matrix = calloc(N * N, sizeof *matrix);
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, scale, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    return matrix[0] != 0;
}
