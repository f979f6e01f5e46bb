/* The flag races. The data does not, because the reader saw the flag. */
#include "../common.h"

int data, flag;

THREAD(first) {
    data = 1;
    flag = 1; // race A
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    if (flag) // race A
        data = 2;
    return NULL;
}

int main(void) { run_both(first, second); }
