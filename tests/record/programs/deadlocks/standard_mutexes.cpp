// A shared holder blocks a writer, and a recursive mutex blocks other threads.
#include "../common.h"

#include <mutex>
#include <shared_mutex>
#include <thread>

struct Catalogue {
    std::shared_mutex index;
    std::recursive_mutex journal;

    void look_up() {
        std::shared_lock reading(index);
        std::lock_guard logging(journal); // deadlock A
    }

    void rebuild() {
        std::lock_guard logging(journal);
        std::lock_guard again(journal);
        std::unique_lock writing(index); // deadlock A
    }
};

int main() {
    Catalogue catalogue;
    std::thread reader([&] {
        catalogue.look_up();
        reach(1);
    });
    await_stage(1);
    catalogue.rebuild();
    reader.join();
}
