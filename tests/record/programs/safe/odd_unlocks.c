/* One lock is released by another thread, one is refused to it, and one outlives its holder. */
#include "../common.h"

#include <errno.h>

int handed, guarded, inherited;
pthread_mutex_t baton = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP, robust;

THREAD(other) {
    assert(UNLOCK(&checked) == EPERM);
    LOCK(&robust);
    handed = 1;
    UNLOCK(&baton);
    LOCK(&checked), guarded++, UNLOCK(&checked);
    inherited = 1;
    return NULL;
}

int main(void) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&robust, &attributes);
    LOCK(&baton), LOCK(&checked);
    pthread_t thread = start(other, NULL);
    LOCK(&baton);
    handed++, guarded++;
    UNLOCK(&checked);
    assert(LOCK(&robust) == EOWNERDEAD);
    inherited++;
    pthread_join(thread, NULL);
}
