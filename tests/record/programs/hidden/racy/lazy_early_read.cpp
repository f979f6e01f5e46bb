// The table is read before the flag's answer is used. The second thread comes late and sees the flag set.
#include <atomic>
#include <mutex>
#include <thread>
#include <unistd.h>

std::atomic<bool> built;
std::mutex building;
int table;

int get() {
    bool was_built = built.load(std::memory_order_acquire);
    int early = table; // race A
    if (!was_built) {
        std::lock_guard<std::mutex> lock(building);
        if (!built.load(std::memory_order_relaxed)) {
            table = 7; // race A
            built.store(true, std::memory_order_release);
        }
    }
    return early;
}

int main() {
    std::thread first(get), second([] {
        usleep(100000);
        get();
    });
    first.join();
    second.join();
}
