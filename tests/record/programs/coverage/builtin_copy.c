/* gcc -O2 turns this strcpy into stores that no hook sees, unless it has -fno-builtin. */
#include <pthread.h>
#include <string.h>

char tag[32];

static void *set(void *unused) {
    strcpy(tag, "connected-to-db"); // race A
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, set, 0);
    int letter = tag[1]; // race A
    pthread_join(thread, 0);
    return letter == 1;
}
