#include "../common.h"

int *block;
pthread_spinlock_t spin;

THREAD(first) {
    block[3] = 1; // race A
    pthread_spin_lock(&spin);
    pthread_spin_unlock(&spin);
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    pthread_spin_lock(&spin);
    pthread_spin_unlock(&spin);
    free(block); // race A
    return NULL;
}

int main(void) {
    block = malloc(64);
    pthread_spin_init(&spin, 0);
    run_both(first, second);
}
