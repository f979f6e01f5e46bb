/* Handlers of signals and of the exit follow their installation by another thread. */
#include "../../common.h"

#include <signal.h>

int for_signal, for_timer, for_exit;
volatile sig_atomic_t seen;

static void on_alarm(int number, siginfo_t *info, __attribute__((unused)) void *context) {
    seen = for_signal + for_timer + (info->si_signo == number);
}

static void on_end(void) { assert(for_exit == 1); }

THREAD(install) {
    sigset_t set;
    struct sigaction action = {.sa_sigaction = on_alarm, .sa_flags = SA_SIGINFO}, old;
    sigemptyset(&set), sigaddset(&set, SIGALRM), pthread_sigmask(SIG_BLOCK, &set, NULL);
    for_signal = 1, sigaction(SIGALRM, &action, NULL);
    sigaction(SIGALRM, NULL, &old), assert(old.sa_sigaction == on_alarm);
    for_timer = 1, ualarm(1000, 0);
    for_exit = 1, atexit(on_end);
    reach(1);
    pause();
    return NULL;
}

int main(void) {
    start(install, NULL);
    await_stage(1);
    while (!seen) usleep(100);
    return seen != 3;
}
