#include "../common.h"

THREAD(child) {
    *(int *)argument = 1; // race A
    return NULL;
}

int main(void) {
    int local = 0;
    pthread_t thread = start(child, &local);
    local = 2; // race A
    pthread_join(thread, NULL);
}
