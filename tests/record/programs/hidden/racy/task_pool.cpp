// Two tasks share a total without a lock. The pool's queue orders them, unless they overlap.
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <unistd.h>
#include <vector>

class Pool {
    std::mutex mutex;
    std::condition_variable changed;
    std::deque<std::function<void()>> tasks;
    std::vector<std::thread> workers;
    int running = 0;
    bool is_closing = false;

    void work() {
        std::unique_lock lock(mutex);
        for (;;) {
            changed.wait(lock, [&] { return is_closing || !tasks.empty(); });
            if (tasks.empty()) return;
            auto task = std::move(tasks.front());
            tasks.pop_front();
            running++;
            lock.unlock();
            task();
            lock.lock();
            running--;
        }
    }

public:
    Pool() {
        for (int i = 0; i < 3; i++) workers.emplace_back([this] { work(); });
    }

    void submit(std::function<void()> task) {
        std::lock_guard lock(mutex);
        tasks.push_back(std::move(task));
        changed.notify_all();
    }

    ~Pool() {
        submit([this] {
            std::lock_guard lock(mutex);
            is_closing = true;
            changed.notify_all();
        });
        for (auto &worker : workers) worker.join();
    }
};

long total;

int main() {
    Pool pool;
    for (int i = 0; i < 6; i++) {
        pool.submit([i] { total += i; }); // race A
        usleep(30000);
    }
}
