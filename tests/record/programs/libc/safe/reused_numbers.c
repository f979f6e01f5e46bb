/* Unrelated threads get the same descriptors and addresses, one after the other. */
#include "../../common.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>

int shared;

static void use_private_things(void) {
    char byte;
    int *page = (int *)syscall(SYS_mmap, NULL, 4096, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    *page = 1;
    assert(syscall(SYS_munmap, page, 4096) == 0);
    int seen = open("/dev/null", O_RDONLY);
    assert(read(seen, &byte, 1) == 0 && syscall(SYS_close, seen) == 0);
    int unseen = syscall(SYS_open, "/dev/zero", O_RDONLY);
    assert(read(unseen, &byte, 1) == 1 && close(unseen) == 0);
    fclose(fopen("/dev/null", "r")), closedir(opendir("/"));
    assert(read(shared, &byte, 1) == 0);
}

THREAD(first) {
    use_private_things(), reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1), use_private_things();
    // The child closes its own copy, and replacing a descriptor is atomic.
    if (vfork() == 0) close(shared), _exit(0);
    wait(NULL);
    dup2(open("/dev/null", O_RDONLY), shared);
    return NULL;
}

int main(void) {
    shared = open("/dev/null", O_RDONLY);
    run_both(first, second);
}
