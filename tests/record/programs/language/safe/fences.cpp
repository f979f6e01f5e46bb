// A payload that fences publish, and a count of references that an acquire fence ends.
// ThreadSanitizer reports both as races.
// flags: -Wno-unknown-warning-option -Wno-tsan
#include <atomic>
#include <thread>

struct Box {
    std::atomic<int> references{2};
    int slots[2];
};

std::atomic<bool> published;
int payload;

void drop(Box *box, int slot) {
    box->slots[slot] = slot;
    if (box->references.fetch_sub(1, std::memory_order_release) == 1) {
        std::atomic_thread_fence(std::memory_order_acquire);
        delete box;
    }
}

int main() {
    Box *box = new Box;
    std::thread producer([box] {
        payload = 3;
        std::atomic_thread_fence(std::memory_order_release);
        published.store(true, std::memory_order_relaxed);
        drop(box, 0);
    });
    while (!published.load(std::memory_order_relaxed)) std::this_thread::yield();
    std::atomic_thread_fence(std::memory_order_acquire);
    int seen = payload;
    drop(box, 1);
    producer.join();
    return seen != 3;
}
