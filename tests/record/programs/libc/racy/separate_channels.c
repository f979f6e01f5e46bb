/* The second thread waits only for descriptors that the first has not written to. */
#include "../../common.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

int data, pipes[2][2], pairs[2][2], events[2], epoll;

static void send_on(int side) {
    assert(write(pipes[side][1], "x", 1) == 1 && write(pairs[side][1], "x", 1) == 1);
    eventfd_write(events[side], 1);
}

static void read_own_program(void) {
    char byte;
    int file = open("/proc/self/exe", O_RDONLY);
    assert(read(file, &byte, 1) == 1);
    close(file);
}

/* The second file is likely to get the inode of the first. */
static void use_temporary_file(void) {
    FILE *file = tmpfile();
    fputs("x", file), rewind(file);
    assert(fgetc(file) == 'x');
    fclose(file);
}

THREAD(first) {
    data = 1; // race A
    send_on(0);
    close(open("/proc/self/exe", O_RDONLY));
    use_temporary_file();
    reach(1);
    return NULL;
}

THREAD(second) {
    char bytes[8];
    struct pollfd polled[] = {{pipes[1][0], POLLIN, 0}, {pipes[0][1], POLLOUT, 0}};
    struct epoll_event event;
    fd_set set;
    FD_ZERO(&set);
    FD_SET(pipes[1][0], &set);
    await_stage(1);
    assert(poll(polled, 2, -1) == 2);
    assert(select(FD_SETSIZE, &set, NULL, NULL, NULL) == 1);
    assert(epoll_wait(epoll, &event, 1, -1) == 1);
    assert(read(pairs[1][0], bytes, 1) == 1 && read(events[1], bytes, 8) == 8);
    read_own_program();
    usleep(20000), use_temporary_file();
    data = 2; // race A
    return NULL;
}

int main(void) {
    for (int side = 0; side < 2; side++) {
        assert(pipe(pipes[side]) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, pairs[side]) == 0);
        events[side] = eventfd(0, 0);
    }
    epoll = epoll_create1(0);
    epoll_ctl(epoll, EPOLL_CTL_ADD, events[1], &(struct epoll_event){.events = EPOLLIN});
    send_on(1);
    run_both(first, second);
}
