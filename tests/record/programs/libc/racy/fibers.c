/* One fiber is parked inside a call while another races, and later goes on in another thread. */
#include "../../common.h"

#include <sanitizer/tsan_interface.h>
#include <ucontext.h>

struct fiber {
    ucontext_t context, *home;
    void *handle, *home_handle;
} loader, counter;
int tally, carried;

static void park(struct fiber *fiber) {
    ucontext_t *home = fiber->home;
    __tsan_switch_to_fiber(fiber->home_handle, 0);
    swapcontext(&fiber->context, home);
}

static void resume(struct fiber *fiber) {
    ucontext_t home;
    fiber->home = &home, fiber->home_handle = __tsan_get_current_fiber();
    __tsan_switch_to_fiber(fiber->handle, 0);
    swapcontext(&home, &fiber->context);
}

static void load(void) { carried = 1, park(&loader), carried++, park(&loader); }

static void tally_up(void) {
    tally++; // race A
}

static void count(void) { tally_up(), park(&counter); }

static void make(struct fiber *fiber, void (*task)(void), const char *name) {
    getcontext(&fiber->context);
    fiber->context.uc_stack = (stack_t){.ss_sp = malloc(1 << 18), .ss_size = 1 << 18};
    makecontext(&fiber->context, task, 0);
    fiber->handle = __tsan_create_fiber(0);
    __tsan_set_fiber_name(fiber->handle, name);
}

THREAD(first) {
    resume(&loader), resume(&counter), reach(1);
    return NULL;
}

THREAD(second) {
    resume(&loader);
    return NULL;
}

int main(void) {
    make(&loader, load, "loader"), make(&counter, count, "counter");
    pthread_t thread = start(first, NULL);
    await_stage(1);
    tally = 0; // race A
    pthread_join(thread, NULL);
    pthread_join(start(second, NULL), NULL);
    return carried != 2;
}
