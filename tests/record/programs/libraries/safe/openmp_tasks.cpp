// flags: -fopenmp
// Tasks, which reuse each other's memory and stacks. They sleep, so that several threads get some.
#include "../../common.h"

#include <omp.h>
#include <string>

static int cells[32];

static int fibonacci(int n) {
    if (n < 2) return usleep(50), n;
    int a, b;
#pragma omp task shared(a)
    a = fibonacci(n - 1);
#pragma omp task shared(b) untied
    b = fibonacci(n - 2);
#pragma omp taskwait
    return a + b;
}

static void dependences() {
    int x = 0;
    for (int round = 0; round < 4; round++) {
#pragma omp task depend(inout : x) shared(x)
        usleep(100), x++;
        for (int reader = 0; reader < 3; reader++) {
#pragma omp task depend(in : x) shared(x)
            usleep(100), cells[reader] = x;
        }
        for (int adder = 0; adder < 2; adder++) {
#pragma omp task depend(mutexinoutset : x) shared(x)
            usleep(100), x++;
        }
    }
#pragma omp task depend(in : x) shared(x) if (0)
    assert(x == 12);
}

static void groups() {
    std::string text(40, 'x');
#pragma omp taskgroup
    for (int i = 0; i < 8; i++) {
#pragma omp task firstprivate(text)
        {
            text += 'y';
#pragma omp task
            usleep(100), cells[i] = i;
        }
    }
    long sum = 0;
    for (int round = 0; round < 3; round++) {
#pragma omp taskloop grainsize(2)
        for (int i = 0; i < 32; i++) usleep(20), cells[i]++;
#pragma omp taskloop grainsize(4) firstprivate(text)
        for (int i = 0; i < 32; i++) usleep(20), text += 'y', cells[31 - i] = 1;
    }
#pragma omp taskloop reduction(+ : sum)
    for (int i = 0; i < 32; i++) usleep(20), sum += cells[i];
    assert(sum == 32);
}

int main() {
#pragma omp parallel num_threads(3)
    {
#pragma omp single
        {
            assert(fibonacci(8) == 21);
            dependences();
            groups();
#pragma omp task
            usleep(100), cells[0] = 7;
        }
        assert(cells[0] == 7);
#pragma omp master
#pragma omp task
        usleep(100), cells[1] = 8;
    }
    assert(cells[1] == 8);
}
