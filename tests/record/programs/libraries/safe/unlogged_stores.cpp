// flags: -latomic -Wno-atomic-alignment
// Flags that a library sets, and atomics that it performs.
#include "../order.h"

#include <atomic>
#include <charconv>
#include <csignal>
#include <string>

static pthread_t handle;
static void *outcome;
static sigset_t signals;
static char digits[8];

static void *idle(void *) { return &outcome; }

template <int Words> static void publish_in_wide_atomic() {
    struct Wide { int *words[Words]; };
    static std::atomic<Wide> wide;
    static int data;
    auto give = [] {
        data = 1;
        Wide old = wide.load();
        while (!wide.compare_exchange_weak(old, Wide{{&data}})) continue;
    };
    in_turn(give, [] { ++*wide.load().words[0]; });
    alignas(16) static Wide full{{&data}}, copy;
    hand_over([] { __atomic_load(&full, &copy, __ATOMIC_SEQ_CST); }, [] { return copy.words[0]; });
}

int main() {
    hand_over([] { pthread_create(&handle, nullptr, idle, nullptr); }, [] { return handle != 0; });
    hand_over([] { pthread_join(handle, &outcome); }, [] { return outcome != nullptr; });
    hand_over([] { sigaddset(&signals, SIGINT); }, [] { return sigismember(&signals, SIGINT); });
    hand_over([] { std::to_chars(digits, digits + 8, 1.5); }, [] { return digits[0] == '1'; });
    publish_in_wide_atomic<2>();
    publish_in_wide_atomic<3>();

    static std::string text(40, 'a');
    hand_over([] { text[1] = 'b'; }, [] { return text.substr(1, 1) == "b"; });
#ifdef _LIBCPP_VERSION
    in_turn([] { text[30] = 'b'; }, [] { assert(text.substr(0, 2) == "ab" && !text.find('a')); });
#endif
}
