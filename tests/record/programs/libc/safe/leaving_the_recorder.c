/* A child is forked while a thread is inside an atomic operation, and a signal handler jumps out
   of such operations. Each would leave a lock of the recorder's taken, and stall until the alarm. */
#include "../../common.h"

#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>

atomic_long *guarded;
sigjmp_buf back;

static void jump(int number) { siglongjmp(back, number); }

static void fault_inside_an_atomic(void) {
    mprotect(guarded, 4096, PROT_NONE);
    if (sigsetjmp(back, 1) == 0) ++*guarded;
    mprotect(guarded, 4096, PROT_READ | PROT_WRITE);
}

static void stay_inside_an_atomic(__attribute__((unused)) int number) {
    mprotect(guarded, 4096, PROT_READ | PROT_WRITE);
    reach(1), await_stage(2);
}

THREAD(count) {
    ++*guarded;
    return NULL;
}

int main(void) {
    int status;
    guarded = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    signal(SIGSEGV, stay_inside_an_atomic);
    pthread_t thread = start(count, NULL);
    await_stage(1);
    if (fork() == 0) alarm(4), _exit(*guarded);
    wait(&status), assert(status == 0);
    reach(2), pthread_join(thread, NULL);

    assert(signal(SIGSEGV, jump) == stay_inside_an_atomic);
    for (int round = 0; round < 100; round++) fault_inside_an_atomic();
    alarm(4);
    pthread_join(start(count, NULL), NULL);
    return *guarded != 2;
}
