// With -DHARNESS, this stands for a test framework's static library, which has neither
// instrumentation nor debug information.
#include <pthread.h>
#include <stdlib.h>

void test(void);

#ifdef HARNESS
static void *run(void *block) {
    test();
    return block;
}

int main(void) {
    pthread_t thread;
    void *block;
    test();
    pthread_create(&thread, NULL, run, malloc(8));
    pthread_join(thread, &block);
    free(block);
}
#else
int runs;
void test(void) { runs++; }
#endif
