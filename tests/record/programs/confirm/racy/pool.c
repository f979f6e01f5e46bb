/* Any worker may take any task, and two of the tasks share an account. */
#include "../../common.h"

enum { WORKERS = 4, TASKS = 200, FIRST = 120, SECOND = 121 };
long *accounts[TASKS];
int next;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

THREAD(work) {
    for (;;) {
        LOCK(&m);
        int task = next++;
        UNLOCK(&m);
        if (task >= TASKS) return NULL;
        if (task == SECOND) reach(1);
        *accounts[task] += 1; // race A
        if (task == FIRST) await_stage(1);
    }
}

int main(void) {
    pthread_t workers[WORKERS];
    for (int i = 0; i < TASKS; i++) accounts[i] = calloc(1, sizeof(long));
    accounts[SECOND] = accounts[FIRST];
    for (int i = 0; i < WORKERS; i++) workers[i] = start(work, NULL);
    for (int i = 0; i < WORKERS; i++) pthread_join(workers[i], NULL);
}
