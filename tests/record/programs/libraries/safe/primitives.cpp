// The C++ library's ways to order threads, of which libc++ compiles more than libstdc++.
#include "../order.h"

#include <atomic>
#include <barrier>
#include <condition_variable>
#include <future>
#include <latch>
#include <locale>
#include <memory>
#include <mutex>
#include <semaphore>
#include <shared_mutex>
#include <sstream>

using namespace std::chrono_literals;

template <class Work> void together(Work work) {
    std::thread a(work, 0), b(work, 1), c(work, 2);
    a.join(), b.join(), c.join();
}

template <class Mutex> void count_under() {
    Mutex mutex;
    int count = 0;
    together([&](int me) {
        for (int round = 0; round < 20; round++) {
            if constexpr (requires { mutex.try_lock_shared_for(1s); })
                if (mutex.try_lock_shared_for(10us)) assert(count >= 0), mutex.unlock_shared();
            if constexpr (requires { mutex.lock_shared(); })
                mutex.lock_shared(), assert(count >= 0), mutex.unlock_shared();
            bool is_held = me == 0 && mutex.try_lock();
            if constexpr (requires { mutex.try_lock_for(1s); })
                is_held = is_held || (me == 1 && mutex.try_lock_for(round * 20us));
            if (!is_held) mutex.lock();
            count++, usleep(20);
            mutex.unlock();
        }
    });
    assert(count == 60);
}

struct Counted {
    volatile int parts[3] = {};
    ~Counted() {
        for (auto &part : parts) part = 0;
    }
};

static void owners() {
    std::shared_ptr<Counted> strong[3];
    std::weak_ptr<Counted> weak[3];
    strong[0] = strong[1] = strong[2] = std::make_shared<Counted>();
    for (auto &each : weak) each = strong[0];
    together([&](int me) {
        weak[me].lock()->parts[me] = 1;
        strong[me].reset(), weak[me].reset();
    });
}

static void waits() {
    int cells[3] = {}, value = 0, turn = 0;
    std::once_flag once;
    std::mutex mutex;
    std::condition_variable changed;
    std::barrier<> barrier(3);
    std::latch latch(3);
    std::atomic<int> flag{0};
    together([&](int me) {
        std::call_once(once, [&] { value = 1; });
        cells[me] = value;
        barrier.arrive_and_wait();
        assert(cells[(me + 1) % 3] == 1);
        latch.arrive_and_wait();
        std::unique_lock<std::mutex> hold(mutex);
        changed.wait(hold, [&] { return turn == me; });
        turn++, changed.notify_all(), hold.unlock();
        if (me == 2) cells[0] = 2, flag = 1, flag.notify_all();
        flag.wait(0);
        assert(cells[0] == 2);
    });
}

static void futures() {
    int value = 0;
    std::async(std::launch::async, [&] { value++; }).get();
    assert(std::async(std::launch::async, [&] { return ++value; }).get() == 2);
    std::promise<void> done;
    std::promise<int> number;
    auto is_done = done.get_future();
    auto has_number = number.get_future();
    int other = 0;
    in_turn([&] { value++, std::promise<void>(std::move(done)).set_value(), other++, number.set_value(1); },
            [&] { is_done.get(), value++, has_number.get(), other++; });
}

// A timed wait blocks and gives up while two readers hold the mutex.
static void giving_up() {
    std::shared_timed_mutex mutex;
    std::atomic<int> step{0};
    auto advance = [&] { step.fetch_add(1, std::memory_order_relaxed); };
    auto await = [&](int wanted) {
        while (step.load(std::memory_order_relaxed) < wanted) usleep(100);
    };
    int value = 0;
    together([&](int me) {
        if (me < 2) {
            std::shared_lock hold(mutex);
            advance(), await(3);
            assert(value == 0);
            return;
        }
        await(2);
        assert(!mutex.try_lock_for(2ms));
        advance(), usleep(5000);
        std::lock_guard hold(mutex);
        value = 1;
    });
}

struct Separator : std::numpunct<char> {
    char separator = ',';
    char do_thousands_sep() const override { return separator; }
    std::string do_grouping() const override { return "\3"; }
};

static void facets() {
    auto one = std::make_unique<std::locale>(std::locale::classic(), new Separator);
    auto other = std::make_unique<std::locale>(*one);
    auto print = [](auto &locale) {
        std::ostringstream out;
        out.imbue(*locale), out << 1234;
        assert(out.str() == "1,234");
    };
    in_turn([&] { print(one), one.reset(); }, [&] { print(other), other.reset(); });
}

int main() {
    giving_up();
    facets();
    count_under<std::mutex>();
    count_under<std::recursive_mutex>();
    count_under<std::timed_mutex>();
    count_under<std::recursive_timed_mutex>();
    count_under<std::shared_mutex>();
    count_under<std::shared_timed_mutex>();
    owners();
    waits();
    futures();
}
