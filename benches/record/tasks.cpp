// A pool of four threads runs very many tiny tasks from a locked queue. No race.
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>
std::mutex m;
std::condition_variable filled, drained;
std::deque<std::function<long()>> queue;
bool done;
long total;
int main(int argc, char **argv) {
    int tasks = 200000 * (argc > 1 ? atoi(argv[1]) : 1);
    std::vector<std::thread> workers;
    for (int i = 0; i < 4; i++)
        workers.emplace_back([] {
            for (long result = 0;;) {
                std::unique_lock lock(m);
                total += result;
                filled.wait(lock, [] { return done || !queue.empty(); });
                if (queue.empty()) return;
                auto task = std::move(queue.front());
                queue.pop_front();
                if (queue.empty()) drained.notify_one();
                lock.unlock();
                result = task();
            }
        });
    for (int i = 0; i < tasks; i++) {
        auto input = std::make_shared<std::vector<int>>(8, i);
        std::unique_lock lock(m);
        drained.wait(lock, [] { return queue.size() < 1000; });
        queue.push_back([input] { return input->front() + input->back(); });
        filled.notify_one();
    }
    { std::lock_guard lock(m); done = true; }
    filled.notify_all();
    for (auto &w : workers) w.join();
    return total == 0;
}
