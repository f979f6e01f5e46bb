/* The program's own list hides one race, and the file in its default options the other. */
#include "../common.h"

const char *__tsan_default_suppressions(void) { return "race:count_hit\n"; }
const char *__tsan_default_options(void) { return "halt_on_error=1 suppressions=default.supp"; }

int hits, misses;

static void count_hit(void) { hits++; }
static void count_miss(void) { misses++; }

THREAD(run) {
    count_hit();
    count_miss();
    return NULL;
}

int main(void) { run_both(run, run); }
