#include "../common.h"

union { long whole; char bytes[8]; } value;
struct { char left, right; } neighbours;

THREAD(first) {
    value.whole = 1; // race A
    neighbours.left = 1;
    return NULL;
}

THREAD(second) {
    value.bytes[5] = 2; // race A
    neighbours.right = 2;
    return NULL;
}

int main(void) { run_both(first, second); }
