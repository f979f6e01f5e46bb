// Each kind of mutex orders the two writes in the run, and need not in another.
#include "../order.h"

#include <mutex>
#include <shared_mutex>

template <class Mutex> Mutex mutex;

template <class Mutex> void pass() { std::lock_guard<Mutex> hold(mutex<Mutex>); }

static void pass_in_time() {
    std::unique_lock<std::timed_mutex> hold(mutex<std::timed_mutex>, std::chrono::seconds(9));
}

#define HIDE(passage, variable) in_turn([] { variable = 1, passage(); }, [] { passage(), variable = 2; })

int a, b, c, d, e, f;

int main() {
    HIDE(pass<std::mutex>, a);                 // race A
    HIDE(pass<std::recursive_mutex>, b);       // race B
    HIDE(pass<std::timed_mutex>, c);           // race C
    HIDE(pass<std::shared_mutex>, d);          // race D
    HIDE(pass<std::recursive_timed_mutex>, e); // race E
    HIDE(pass_in_time, f);                     // race F
}
