/* The flag races, and so does the data: a plain flag orders nothing. */
#include "../../common.h"

int data, flag;

THREAD(first) {
    data = 1; // race B
    flag = 1; // race A
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    if (flag) // race A
        data = 2; // race B
    return NULL;
}

int main(void) { run_both(first, second); }
