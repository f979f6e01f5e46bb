// The waiter may destroy the condition variable before the worker notifies it.
#include "../../common.h"

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

int main() {
    std::mutex mutex;
    std::optional<std::condition_variable> changed(std::in_place);
    bool ready = false;
    std::thread worker([&, &condition = *changed] {
        mutex.lock(), ready = true, mutex.unlock();
        condition.notify_one(); // race A
        reach(1);
    });
    await_stage(1);
    std::unique_lock lock(mutex);
    changed->wait(lock, [&] { return ready; });
    changed.reset(); // race A
    worker.join();
}
