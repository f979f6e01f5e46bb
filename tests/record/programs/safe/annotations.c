#include "../common.h"

void __tsan_acquire(void *), __tsan_release(void *);
void __tsan_mutex_pre_lock(void *, unsigned), __tsan_mutex_post_lock(void *, unsigned, int);
void __tsan_mutex_pre_unlock(void *, unsigned), __tsan_mutex_post_unlock(void *, unsigned);
void AnnotateHappensBefore(const char *, int, void *), AnnotateHappensAfter(const char *, int, void *);
void AnnotateBenignRaceSized(const char *, int, void *, long, const char *);
void AnnotateIgnoreWritesBegin(const char *, int), AnnotateIgnoreWritesEnd(const char *, int);
int released, annotated, guarded, benign, ignored, custom;

static void common(void) {
    __tsan_mutex_pre_lock(&custom, 0), custom = 1, __tsan_mutex_post_lock(&custom, 0, 0);
    guarded++;
    __tsan_mutex_pre_unlock(&custom, 0), custom = 0, __tsan_mutex_post_unlock(&custom, 0);
    benign++;
    AnnotateIgnoreWritesBegin("", 0), ignored = 1, AnnotateIgnoreWritesEnd("", 0);
}

THREAD(first) {
    released = 1, __tsan_release(&released);
    annotated = 1, AnnotateHappensBefore("", 0, &annotated);
    common();
    reach(1);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    __tsan_acquire(&released), released++;
    AnnotateHappensAfter("", 0, &annotated), annotated++;
    common();
    return NULL;
}

int main(void) {
    AnnotateBenignRaceSized("", 0, &benign, sizeof benign, "statistics");
    run_both(first, second);
}
