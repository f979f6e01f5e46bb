#include "../common.h"

int table[8];
int *block;

static inline __attribute__((always_inline)) void store(int *place) {
    *place = 1;
}

THREAD(work) {
    static int calls;
    if (argument) pthread_setname_np(pthread_self(), "mail|er");
    store(&table[4]);
    block[2] = 1;
    calls++;
    return NULL;
}

int main(void) {
    pthread_t a, b;
    block = malloc(32);
    pthread_create(&a, NULL, work, NULL);
    pthread_create(&b, NULL, work, table);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
