#include "../common.h"

char a[64], b[64] = "text", c[64], d[64] = "ab", e[64] = "four";
volatile size_t size = 16;

THREAD(first) {
    memset(a, 1, size); // race A
    size_t length = strlen(b); // race B
    snprintf(c, size, "%zu %.1f %s %d %d %d", length, 0.5, "x", 1, 2, 3); // race C
    strcpy(d, e); // race D
    return NULL;
}

THREAD(second) {
    a[15] = 2; // race A
    a[16] = 2;
    b[4] = 0; // race B
    b[5] = 1;
    c[0] = '4'; // race C
    d[4] = 0; // race D
    d[5] = 1;
    return NULL;
}

int main(void) {
    run_both(first, second);
    assert(strcmp(c, "4 0.5 x 1 2 3") == 0);
}
