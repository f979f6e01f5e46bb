/* Each line runs 30,000 times, on new addresses in each run, and only one pair of them races. */
#include "../../common.h"

enum { COUNT = 60000, SHARED = 41234 };
int *cells;

THREAD(even) {
    for (int i = 0; i < COUNT; i += 2) cells[i] = 1; // race A
    return NULL;
}

THREAD(odd) {
    for (int i = COUNT - 1; i > 0; i -= 2) cells[i - (i == SHARED + 1)] = 2; // race A
    return NULL;
}

int main(void) {
    cells = malloc(COUNT * sizeof *cells);
    run_both(even, odd);
}
