// Whichever thread is the last owner of an exception destroys it.
#include "../order.h"

#include <exception>
#include <future>

struct Failure {
    volatile int code = 4;
    ~Failure() { code = 0; }
};

template <class Throw> void handle(Throw raise) {
    try {
        raise();
    } catch (const Failure &failure) {
        assert(failure.code == 4);
    }
}

template <class T> void through_future() {
    auto promise = std::make_unique<std::promise<T>>();
    auto future = promise->get_future();
    promise->set_exception(std::make_exception_ptr(Failure()));
    in_turn([&] { handle([&] { future.get(); }); }, [&] { promise.reset(); });
}

// The library is the last owner of the state, as its thread exits.
template <class T, class Set> void at_thread_exit(Set set) {
    auto promise = std::make_unique<std::promise<T>>();
    auto future = promise->get_future();
    in_turn([&] { set(*promise), promise.reset(), reach(1), await_stage(2); },
            [&] { future = {}, reach(2); });
}

int main() {
    at_thread_exit<int>([](auto &it) { it.set_value_at_thread_exit(1); });
    at_thread_exit<void>([](auto &it) { it.set_value_at_thread_exit(); });
    at_thread_exit<int>(
        [](auto &it) { it.set_exception_at_thread_exit(std::make_exception_ptr(Failure())); });
    std::exception_ptr first = std::make_exception_ptr(Failure()), second = first;
    in_turn([&] { handle([&] { std::rethrow_exception(std::move(first)); }), first = nullptr; },
            [&] { second = nullptr; });
    through_future<int>();
    through_future<void>();

    // The handler in which it was first caught is the last owner.
    std::promise<std::exception_ptr> promise;
    reach(0);
    std::thread thrower([&] {
        try {
            throw Failure();
        } catch (...) {
            first = std::current_exception();
            promise.set_value(nullptr);
            await_stage(1);
        }
    });
    promise.get_future().wait();
    handle([&] { std::rethrow_exception(first); });
    first = nullptr;
    reach(1);
    thrower.join();
}
