/* The race is in a child process, and only if standard input starts with a line. */
#include "../common.h"

#include <sys/wait.h>

int x;

THREAD(add) {
    x++; // race A
    return NULL;
}

int main(void) {
    if (getchar() == EOF) return 3;
    if (fork() == 0) run_both(add, add);
    wait(NULL);
}
