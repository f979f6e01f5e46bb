// A buffer is cleared after it has gone back to the free list. A locked statistic hides that.
#include "../../common.h"

struct buffer {
    struct buffer *next;
    char text[32];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct buffer *spare;
static int requests;

static struct buffer *take(void) {
    LOCK(&lock);
    struct buffer *buffer = spare;
    if (buffer) spare = buffer->next;
    UNLOCK(&lock);
    return buffer ? buffer : calloc(1, sizeof *buffer);
}

static void give_back(struct buffer *buffer) {
    LOCK(&lock);
    buffer->next = spare;
    spare = buffer;
    UNLOCK(&lock);
}

static void count_request(void) {
    LOCK(&lock);
    requests++;
    UNLOCK(&lock);
}

THREAD(early) {
    struct buffer *buffer = take();
    give_back(buffer);
    memset(buffer->text, 0, (size_t)argument); // race A
    count_request();
    return NULL;
}

THREAD(late) {
    usleep(100000);
    count_request();
    struct buffer *buffer = take();
    buffer->text[3] = 'x'; // race A
    give_back(buffer);
    return NULL;
}

int main(void) {
    pthread_t a = start(early, (void *)32), b = start(late, NULL);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
