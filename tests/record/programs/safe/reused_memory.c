/* Threads that nothing orders get each other's heap blocks, mappings, stacks and thread variables. */
#include "../common.h"

#include <malloc.h>
#include <sys/mman.h>

__thread int own;
__attribute__((noinline)) static void touch(volatile int *place) { *place = 1; }

THREAD(work) {
    int local;
    touch(&local), touch(&own);
    int *block = realloc(malloc(5000), 60000);
    touch(block), free(block);
    int *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    touch(page), munmap(page, 4096);
    reach((long)argument);
    return NULL;
}

int main(void) {
    mallopt(M_ARENA_MAX, 1);
    for (long i = 1; i <= 20; i++) {
        pthread_detach(start(work, (void *)i));
        await_stage(i);
        usleep(500);
    }
}
