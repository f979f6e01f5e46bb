// An object is used after its reference is dropped. A second count, which is shared, hides that.
#include "../../common.h"
#include <stdatomic.h>

struct session {
    atomic_int references;
    int last_use;
};

static atomic_int users = 2;

static void drop(struct session *session) {
    if (atomic_fetch_sub(&session->references, 1) == 1) free(session); // race A
}

THREAD(early) {
    struct session *session = argument;
    drop(session);
    session->last_use = 1; // race A
    atomic_fetch_sub(&users, 1);
    return NULL;
}

THREAD(late) {
    usleep(100000);
    atomic_fetch_sub(&users, 1);
    drop(argument);
    return NULL;
}

int main(void) {
    struct session *session = calloc(1, sizeof *session);
    atomic_init(&session->references, 2);
    pthread_t a = start(early, session), b = start(late, session);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
