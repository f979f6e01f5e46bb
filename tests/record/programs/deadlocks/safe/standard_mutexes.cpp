// std::scoped_lock backs off, and the visitor can reach the item only after its maker has left the
// registry.
#include "../../common.h"

#include <mutex>
#include <thread>

std::mutex left, right, registry;
std::mutex *registered;

int main() {
    std::mutex item;
    std::thread visitor([] {
        await_stage(1);
        { std::scoped_lock both(right, left); }
        std::lock_guard all(registry);
        if (registered) std::lock_guard one(*registered);
    });
    { std::scoped_lock both(left, right); }
    {
        std::lock_guard one(item);
        std::lock_guard all(registry);
        registered = &item;
    }
    reach(1);
    visitor.join();
}
