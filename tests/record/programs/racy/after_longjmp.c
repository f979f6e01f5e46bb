#include "../common.h"

#include <setjmp.h>

int x;
jmp_buf back;

static void dive(int depth) {
    if (depth == 0) longjmp(back, 1);
    if (depth > 0) dive(depth - 1);
}

static void store(void) {
    x = 1; // race A
}

THREAD(first) {
    if (!setjmp(back)) dive(5);
    store();
    return NULL;
}

THREAD(second) {
    x = 2; // race A
    return NULL;
}

int main(void) { run_both(first, second); }
