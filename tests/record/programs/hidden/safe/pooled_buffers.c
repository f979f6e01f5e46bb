// Buffers go round through a free list and a queue, and the last reference gives them back.
#include "../../common.h"
#include <stdatomic.h>

enum { READERS = 2, MESSAGES = 50 };

struct buffer {
    struct buffer *next;
    atomic_int references;
    int value;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct buffer *spare, *sent[MESSAGES];

static void drop(struct buffer *buffer) {
    if (atomic_fetch_sub(&buffer->references, 1) > 1) return;
    buffer->value = -1;
    LOCK(&lock);
    buffer->next = spare;
    spare = buffer;
    pthread_cond_broadcast(&changed);
    UNLOCK(&lock);
}

THREAD(reader) {
    for (int i = 0; i < MESSAGES; i++) {
        LOCK(&lock);
        while (!sent[i]) pthread_cond_wait(&changed, &lock);
        UNLOCK(&lock);
        assert(sent[i]->value == i);
        drop(sent[i]);
    }
    return NULL;
}

int main(void) {
    static struct buffer buffers[2] = {{.next = &buffers[1]}};
    spare = buffers;
    pthread_t a = start(reader, NULL), b = start(reader, NULL);
    for (int i = 0; i < MESSAGES; i++) {
        LOCK(&lock);
        while (!spare) pthread_cond_wait(&changed, &lock);
        struct buffer *buffer = spare;
        spare = buffer->next;
        UNLOCK(&lock);
        buffer->value = i;
        atomic_store(&buffer->references, READERS);
        LOCK(&lock);
        sent[i] = buffer;
        pthread_cond_broadcast(&changed);
        UNLOCK(&lock);
    }
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
