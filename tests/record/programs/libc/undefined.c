/* Overflows twice in one place. */
#include <limits.h>

int main(int count, __attribute__((unused)) char **arguments) {
    volatile int sum = 0;
    for (int round = 0; round < 2; round++) sum = INT_MAX + count;
    return sum == 0;
}
