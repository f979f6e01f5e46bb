// flags: -fopenmp
// Regions, loops, barriers and locks.
#include "../../common.h"

#include <omp.h>

enum { SIZE = 32 };
static int a[SIZE], b[SIZE], total;

static void schedules(void) {
#pragma omp parallel for
    for (int i = 0; i < SIZE; i++) a[i] = i;
#pragma omp parallel for schedule(dynamic)
    for (int i = 0; i < SIZE; i++) b[i] = a[SIZE - 1 - i];
#pragma omp parallel
    {
#pragma omp for schedule(guided)
        for (int i = 0; i < SIZE; i++) a[i] = b[SIZE - 1 - i];
#pragma omp for schedule(runtime) nowait
        for (int i = 0; i < SIZE; i++) b[i] = a[SIZE - 1 - i];
#pragma omp barrier
#pragma omp for ordered schedule(static, 1)
        for (int i = 0; i < SIZE; i++) {
#pragma omp ordered
            total += b[i];
        }
#pragma omp for ordered(1) schedule(static, 1)
        for (int i = 1; i < SIZE; i++) {
#pragma omp ordered depend(sink : i - 1)
            a[i] += a[i - 1];
#pragma omp ordered depend(source)
        }
#pragma omp sections
        {
            a[0] = b[1];
#pragma omp section
            a[1] = b[0];
        }
        int chosen;
#pragma omp single copyprivate(chosen)
        chosen = total = a[0] + a[1];
        assert(chosen == total);
    }
}

static void locks(void) {
    omp_lock_t lock;
    omp_nest_lock_t nested;
    omp_init_lock(&lock), omp_init_nest_lock(&nested);
    double sum = 0;
#pragma omp parallel
    {
#pragma omp critical
        a[0]++;
#pragma omp critical(named)
        a[1]++;
#pragma omp atomic
        sum += 1;
        if (!omp_test_lock(&lock)) omp_set_lock(&lock);
        a[2]++;
        omp_unset_lock(&lock);
        omp_set_nest_lock(&nested), omp_set_nest_lock(&nested), omp_unset_nest_lock(&nested);
        a[3]++;
        omp_unset_nest_lock(&nested);
    }
    omp_destroy_lock(&lock), omp_destroy_nest_lock(&nested);
    assert(sum == 3);
}

#pragma omp declare reduction(add : long : omp_out += omp_in)

static void reductions(int threads) {
    long sum = 0, own = 0, largest = 0;
#pragma omp parallel num_threads(threads)
    {
#pragma omp for reduction(+ : sum) reduction(max : largest)
        for (int i = 0; i < SIZE; i++) sum += i, largest = i;
        assert(sum == 496 && largest == 31);
#pragma omp for reduction(add : own) nowait
        for (int i = 0; i < SIZE; i++) own += i;
    }
    assert(own == sum);
}

static void nested(void) {
    omp_set_max_active_levels(2);
#pragma omp parallel for num_threads(2)
    for (int outer = 0; outer < 2; outer++) {
        int cells[2];
#pragma omp parallel for num_threads(2)
        for (int inner = 0; inner < 2; inner++) cells[inner] = outer;
        a[outer] = cells[0] + cells[1];
    }
    assert(a[0] + a[1] == 2);
}

int main(void) {
    omp_set_num_threads(3);
    schedules();
    locks();
    reductions(3);
    reductions(8);
    nested();
}
