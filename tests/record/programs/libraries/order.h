/* Shapes of a run that many tests share. */
#include "../common.h"

static pthread_mutex_t guard __attribute__((unused)) = PTHREAD_MUTEX_INITIALIZER;

/* A statement in a critical section. */
#define GUARDED(...)    \
    do {                \
        LOCK(&guard);   \
        __VA_ARGS__;    \
        UNLOCK(&guard); \
    } while (0)

#ifdef __cplusplus
#include <thread>

/* Runs the first function and then the second, in threads that nothing orders. */
template <class First, class Second> void in_turn(First first, Second second) {
    reach(0);
    std::thread early([&] { first(), reach(1); }), late([&] { await_stage(1), second(); });
    early.join();
    late.join();
}

/* `put` changes something under a lock, and `is_there` sees that under the same lock. Only this
   orders the two accesses to `data`. */
template <class Put, class Test> void hand_over(Put put, Test is_there) {
    int data = 0;
    auto give = [&] {
        data = 1;
        GUARDED(put());
    };
    in_turn(give, [&] {
        bool found;
        GUARDED(found = is_there());
        assert(found);
        data++;
    });
}
#endif
