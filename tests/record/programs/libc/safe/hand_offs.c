/* Each datum goes to the other thread by another way. */
#include "../../common.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>

enum {
    GETC, FREAD, FSCANF, SELECT, EPOLL, COPY, SEMOP, QUEUE, SIGNAL, CONNECT, TCP, UNLINK,
    SHUTDOWN, NO_READER, NO_STREAM_READER, FLUSH_ALL, REOPENED, WAITING, WAYS
};
int data[WAYS], pipes[WAYS][2], event, copy, epoll, semaphores, queue, signals, listener, ends[2];
FILE *in[WAYS], *out, *buffered, *unread;
struct sockaddr_in address = {.sin_family = AF_INET};
struct message { long type; char text; };

static void give(int way) {
    if (way <= FREAD || way == SELECT || way == WAITING) assert(write(pipes[way][1], "1", 1) == 1);
    if (way == FSCANF) fprintf(out, "%d\n", 1);
    if (way == EPOLL || way == COPY) eventfd_write(event, 1);
    if (way == SEMOP) semop(semaphores, &(struct sembuf){.sem_op = 1}, 1);
    if (way == QUEUE) msgsnd(queue, &(struct message){.type = 1}, 1, 0);
    if (way == SIGNAL) kill(getpid(), SIGUSR1);
    if (way == CONNECT) assert(connect(ends[0], (void *)&address, sizeof address) == 0);
    if (way == TCP) close(ends[0]);
    if (way == UNLINK) unlink("busy");
    if (way == SHUTDOWN) shutdown(listener, SHUT_RDWR);
    if (way == NO_READER || way == NO_STREAM_READER) fclose(in[way]);
    if (way == FLUSH_ALL) fflush(NULL);
    if (way == REOPENED) {
        FILE *file = fopen("note", "a");
        fputs("1", file), fclose(file);
    }
}

static void take(int way) {
    char bytes[128];
    fd_set set;
    FD_ZERO(&set);
    FD_SET(pipes[way][0], &set);
    if (way == GETC) assert(fgetc(in[way]) == '1');
    if (way == FREAD) assert(fread(bytes, 1, way, in[way]) == 1);
    if (way == FSCANF) assert(fscanf(in[way], "%c", bytes) == 1);
    if (way == SELECT) select(FD_SETSIZE, &set, NULL, NULL, NULL);
    if (way == EPOLL) assert(epoll_pwait(epoll, &(struct epoll_event){0}, 1, -1, NULL) == 1);
    for (eventfd_t sum = 0, one; way == COPY && sum < 2; sum += one) eventfd_read(copy, &one);
    if (way == SEMOP) semop(semaphores, &(struct sembuf){.sem_op = -1}, 1);
    if (way == QUEUE) msgrcv(queue, &(struct message){0}, 1, 0, 0);
    if (way == SIGNAL) assert(read(signals, bytes, 128) == 128);
    if (way == CONNECT) ends[1] = accept(listener, NULL, NULL);
    if (way == TCP) assert(read(ends[1], bytes, 1) == 0);
    while (way == UNLINK && access("busy", F_OK) == 0) usleep(100);
    if (way == SHUTDOWN) assert(accept(listener, NULL, NULL) < 0);
    while (way == NO_READER && write(pipes[way][1], "1", 1) == 1) usleep(100);
    while (way == NO_STREAM_READER && fputs("1", unread) >= 0 && fflush(unread) == 0) usleep(100);
    if (way == FLUSH_ALL) assert(read(pipes[way][0], bytes, 1) == 1);
    for (int count = 0; way == WAITING && !count; usleep(100)) ioctl(pipes[way][0], FIONREAD, &count);
    for (int got = EOF; way == REOPENED && got == EOF; usleep(100)) {
        FILE *file = fopen("note", "r");
        got = fgetc(file), fclose(file);
    }
}

THREAD(sender) {
    for (int way = 0; way < WAYS; way++) data[way] = 1, give(way), await_stage(way + 1);
    return NULL;
}

THREAD(receiver) {
    for (int way = 0; way < WAYS; way++) take(way), data[way]++, reach(way + 1);
    return NULL;
}

int main(void) {
    for (int way = 0; way < WAYS; way++) {
        assert(pipe(pipes[way]) == 0);
        in[way] = fdopen(pipes[way][0], "r");
    }
    setlinebuf(out = fdopen(pipes[FSCANF][1], "w"));
    unread = fdopen(pipes[NO_STREAM_READER][1], "w");
    fputs("1", buffered = fdopen(pipes[FLUSH_ALL][1], "w"));
    signal(SIGPIPE, SIG_IGN);
    event = eventfd(0, 0), epoll = epoll_create1(0);
    // A copy that no hook sees.
    copy = syscall(SYS_dup, event);
    epoll_ctl(epoll, EPOLL_CTL_ADD, event, &(struct epoll_event){.events = EPOLLIN});
    semaphores = semget(IPC_PRIVATE, 1, 0600), queue = msgget(IPC_PRIVATE, 0600);
    sigset_t set;
    sigemptyset(&set), sigaddset(&set, SIGUSR1), sigprocmask(SIG_BLOCK, &set, NULL);
    signals = signalfd(-1, &set, 0);
    listener = socket(AF_INET, SOCK_STREAM, 0), ends[0] = socket(AF_INET, SOCK_STREAM, 0);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    assert(bind(listener, (void *)&address, sizeof address) == 0 && listen(listener, 1) == 0);
    getsockname(listener, (void *)&address, &(socklen_t){sizeof address});
    close(creat("busy", 0600)), close(creat("note", 0600));
    run_both(sender, receiver);
    semctl(semaphores, 0, IPC_RMID), msgctl(queue, IPC_RMID, NULL);
}
