// flags: -fopenmp
// What OpenMP leaves unordered. The stages make two threads take part.
#include "../../common.h"

#include <omp.h>

int sum, cells[2], named, sibling, nested, hidden;

static void loops(void) {
#pragma omp parallel for
    for (int i = 0; i < 2; i++) sum += i; // race A
#pragma omp parallel
    {
#pragma omp for nowait
        for (int i = 0; i < 2; i++) cells[i] = i;      // race B
        assert(cells[1 - omp_get_thread_num()] < 2); // race B
        if (omp_get_thread_num() == 0) {
#pragma omp critical(one)
            named = 1; // race C
        } else {
#pragma omp critical(other)
            named = 2; // race C
        }
    }
}

static void tasks(void) {
#pragma omp parallel
#pragma omp master
    {
#pragma omp task depend(in : sibling)
        sibling = 1, reach(1), await_stage(2); // race D
        await_stage(1);
#pragma omp task depend(in : sibling) if (0)
        sibling = 2, reach(2); // race D
#pragma omp task
        {
#pragma omp task
            nested = 1, reach(3); // race E
        }
        await_stage(3);
#pragma omp task if (0)
        nested = 2; // race E
    }
}

static void behind_a_critical_section(void) {
#pragma omp parallel
    {
        int is_first = omp_get_thread_num() == 0;
        if (is_first) hidden = 1; // race F
        if (!is_first) await_stage(4);
#pragma omp critical
        reach(4);
        if (!is_first) hidden = 2; // race F
    }
}

int main(void) {
    omp_set_num_threads(2);
    loops();
    tasks();
    behind_a_critical_section();
}
