#include "../common.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

int by_pipe, by_socket, by_event, by_poll, by_close;
int pipes[2], sockets[2], event, polled[2], closed[2];

THREAD(first) {
    by_pipe = 1, assert(write(pipes[1], "x", 1) == 1), await_stage(1);
    by_socket = 1, send(sockets[1], "x", 1, 0), await_stage(2);
    by_event = 1, eventfd_write(event, 1), await_stage(3);
    by_poll = 1, assert(write(polled[1], "x", 1) == 1), await_stage(4);
    by_close = 1, close(closed[1]);
    return NULL;
}

THREAD(second) {
    char byte;
    eventfd_t count;
    struct pollfd wanted = {polled[0], POLLIN, 0};
    assert(read(pipes[0], &byte, 1) == 1), by_pipe++, reach(1);
    recv(sockets[0], &byte, 1, 0), by_socket++, reach(2);
    eventfd_read(event, &count), by_event++, reach(3);
    poll(&wanted, 1, -1), by_poll++, reach(4);
    assert(read(closed[0], &byte, 1) == 0), by_close++;
    return NULL;
}

int main(void) {
    assert(pipe(pipes) + pipe(polled) + pipe(closed) == 0);
    socketpair(AF_UNIX, SOCK_STREAM, 0, sockets);
    event = eventfd(0, 0);
    run_both(first, second);
}
