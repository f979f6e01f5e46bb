/* The second thread reads what the first left in `calls`. That must not hide the race on `bytes`. */
#include "../../common.h"

int calls, bytes;

static void count_call(void) {
    calls++; // race A
}

static void account(void) {
    count_call();
    bytes += 8; // race B
    count_call();
}

THREAD(first) {
    account();
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    account();
    return NULL;
}

int main(void) { run_both(first, second); }
