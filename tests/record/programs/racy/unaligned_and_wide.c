#include "../common.h"

struct __attribute__((packed)) { char pad[6]; int straddling; char after; } packed;
struct big { long part[9]; } big, source;
__int128 wide;

THREAD(first) {
    packed.straddling = 1; // race A
    big = source; // race B
    wide = 1; // race C
    return NULL;
}

THREAD(second) {
    packed.after = 1;
    ((char *)&packed)[9] = 2; // race A
    big.part[8] = 2; // race B
    ((char *)&wide)[15] = 2; // race C
    return NULL;
}

int main(void) { run_both(first, second); }
