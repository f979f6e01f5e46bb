/* The program's own list hides one race, and the file in its default options the other. */
#include <pthread.h>

const char *__tsan_default_suppressions(void) { return "race:count_hit\n"; }
const char *__tsan_default_options(void) { return "halt_on_error=1 suppressions=default.supp"; }

int hits, misses;

static void count_hit(void) { hits++; }
static void count_miss(void) { misses++; }

static void *run(void *unused) {
    count_hit();
    count_miss();
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, run, 0);
    run(0);
    pthread_join(thread, 0);
}
