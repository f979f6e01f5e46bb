// One thread reads a buffer byte by byte, and another then clears it many times. No race.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
enum { SIZE = 256 * 1024 };
static unsigned char *frame;
static long sum;
static void *scan(void *unused) {
    for (int i = 0; i < SIZE; i++) sum += frame[i];
    return unused;
}
int main(int argc, char **argv) {
    int rounds = 400 * (argc > 1 ? atoi(argv[1]) : 1);
    pthread_t thread;
    frame = calloc(SIZE, 1);
    pthread_create(&thread, 0, scan, 0);
    pthread_join(thread, 0);
    for (int round = 0; round < rounds; round++) memset(frame, round, SIZE);
    return sum != 0;
}
