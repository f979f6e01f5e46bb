#include "../common.h"

int *queue[4], head, tail;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

THREAD(produce) {
    for (int i = 0; i < 200; i++) {
        int *item = malloc(sizeof *item);
        *item = i;
        LOCK(&m);
        while (tail - head == 4) pthread_cond_wait(&changed, &m);
        queue[tail++ % 4] = item;
        pthread_cond_broadcast(&changed);
        UNLOCK(&m);
    }
    return NULL;
}

THREAD(consume) {
    for (int i = 0; i < 200; i++) {
        LOCK(&m);
        while (tail == head) pthread_cond_wait(&changed, &m);
        int *item = queue[head++ % 4];
        UNLOCK(&m);
        pthread_cond_broadcast(&changed);
        ++*item;
        free(item);
    }
    return NULL;
}

int main(void) {
    pthread_t a = start(produce, NULL), b = start(consume, NULL);
    run_both(produce, consume);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
