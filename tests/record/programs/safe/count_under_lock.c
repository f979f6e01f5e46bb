/* The last owner frees the object. Unless told otherwise, clang records only the write in `--`. */
#include "../common.h"

struct object {
    pthread_mutex_t lock;
    int owners;
} *object;

THREAD(drop) {
    LOCK(&object->lock);
    int was_last = --object->owners == 0;
    UNLOCK(&object->lock);
    if (was_last) {
        pthread_mutex_destroy(&object->lock);
        free(object);
    }
    return NULL;
}

int main(void) {
    object = malloc(sizeof *object);
    pthread_mutex_init(&object->lock, NULL);
    object->owners = 2;
    run_both(drop, drop);
}
