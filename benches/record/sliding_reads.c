// A buffer is handed to a worker once, which reads 8 bytes at every offset, as hashing does. No race.
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
typedef uint64_t loose __attribute__((aligned(1), may_alias));
static size_t size;
static uint64_t digest;
static void *hash(void *block) {
    uint64_t h = 0;
    for (size_t i = 0; i + 8 <= size; i++) h = h * 31 + *(loose *)((char *)block + i);
    digest = h;
    return 0;
}
int main(int argc, char **argv) {
    size = (size_t)(argc > 1 ? atoi(argv[1]) : 1) << 23;
    char *block = malloc(size);
    pthread_t thread;
    memset(block, 'x', size);
    pthread_create(&thread, 0, hash, block);
    pthread_join(thread, 0);
    free(block);
    return digest == 1;
}
