#include "../common.h"

#include <atomic>
#include <barrier>
#include <condition_variable>
#include <future>
#include <latch>
#include <mutex>
#include <semaphore>
#include <shared_mutex>
#include <thread>

template <class A, class B> void both(A first, B second) {
    std::jthread a(first), b(second);
}

int main() {
    int x = 0;
    std::shared_mutex table;
    both([&] { std::unique_lock guard(table); x++; }, [&] { std::shared_lock guard(table); assert(x < 2); });

    std::recursive_timed_mutex timed;
    std::mutex mutex;
    auto locked = [&] { std::scoped_lock guard(timed, mutex); x++; };
    both(locked, locked);

    std::condition_variable changed;
    bool ready = false;
    both([&] { x++; { std::lock_guard guard(mutex); ready = true; } changed.notify_one(); },
         [&] { { std::unique_lock guard(mutex); changed.wait_for(guard, std::chrono::hours(1), [&] { return ready; }); } x++; });

    std::promise<int> promise;
    auto future = promise.get_future();
    both([&] { x++; promise.set_value(1); }, [&] { future.get(); x++; });
    std::async(std::launch::async, [&] { x++; }).wait();

    std::promise<void> late;
    auto late_future = late.get_future();
    both([&] { x++; late.set_value_at_thread_exit(); }, [&] { late_future.get(); x++; });

    std::latch latch(1);
    both([&] { x++; latch.count_down(); }, [&] { latch.wait(); x++; });
    std::barrier barrier(2);
    both([&] { x++; barrier.arrive_and_wait(); }, [&] { barrier.arrive_and_wait(); x++; });
    std::binary_semaphore semaphore(0);
    both([&] { x++; semaphore.release(); }, [&] { semaphore.acquire(); x++; });
    std::atomic<int> flag(0);
    both([&] { x++; flag = 1; flag.notify_one(); }, [&] { flag.wait(0); x++; });
    assert(x == 18);
}
