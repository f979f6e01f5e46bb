/* A library that keeps data and has no lock of its own. */
#include "store.h"

#include <stdarg.h>

static int slots[16];

void store_set(int slot, int value) { slots[slot] = value; }

int store_get(int slot) { return slots[slot]; }

double store_sum(int count, ...) {
    va_list list;
    va_start(list, count);
    double sum = 0;
    while (count--) sum += va_arg(list, int) * va_arg(list, double);
    va_end(list);
    return sum;
}

void store_jump(jmp_buf target) { longjmp(target, 1); }

void store_call(void (*callback)(void)) { callback(); }

int store_is_get(int (*function)(int)) { return function == store_get; }
