/* Both calls of munmap fail, so the memory stays the same object. */
#include "../../common.h"

#include <sys/mman.h>

char *area;

THREAD(fill) {
    area[64] = 1; // race A
    reach(1);
    return NULL;
}

int main(void) {
    area = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t thread = start(fill, NULL);
    await_stage(1);
    assert(munmap(area + 1, 100) == -1 && munmap(area, 1ul << 60) == -1);
    area[64] = 2; // race A
    pthread_join(thread, NULL);
}
