#include "../common.h"

int counter;

THREAD(count) {
    for (int i = 0; i < 100; i++)
        counter++; // race A
    return NULL;
}

int main(void) { run_both(count, count); }
