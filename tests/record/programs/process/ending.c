/* Races, and then ends in the way that its argument names. */
#include "../common.h"

#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>

int x;

THREAD(store) {
    x++; // race A
    return NULL;
}

static int is(const char *how, const char *name) { return strcmp(how, name) == 0; }

int main(int count, char **arguments) {
    const char *how = count > 1 ? arguments[1] : "return";
    run_both(store, store);
    if (is(how, "crash")) *(volatile int *)(long)count = 0;
    if (is(how, "abort")) abort();
    if (is(how, "_exit")) _exit(7);
    if (is(how, "kill")) raise(SIGKILL);
    if (is(how, "exec")) execl(arguments[0], arguments[0], NULL);
    if (is(how, "wait")) puts("waiting"), fflush(stdout), pause();
    if (is(how, "echo"))
        for (int letter; (letter = getchar()) != EOF;) putchar(letter), fputc(letter, stderr);
    if (is(how, "close"))
        for (int descriptor = 0; descriptor < 1024; descriptor++) close(descriptor);
    if (is(how, "long") || is(how, "close"))
        for (int i = 0; i < 400000; i++) x++;
    if (is(how, "fork")) {
        /* The second child bypasses libc's handlers, and the third starts no thread. */
        if (fork() == 0) run_both(store, store), exit(0);
        if (syscall(SYS_fork) == 0) run_both(store, store), _exit(0);
        if (fork() == 0) x++, exit(0);
        while (wait(NULL) > 0) {}
    }
    return 0;
}
