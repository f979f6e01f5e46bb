// Each thread has a shared_ptr of its own, and the count that they share orders their accesses.
#include <memory>
#include <thread>
#include <unistd.h>
#include <vector>

struct Settings {
    std::vector<int> ports{80};
};

int main() {
    auto settings = std::make_shared<Settings>();
    std::thread reader([settings] {
        usleep(100000);
        { auto copy = settings; }
        if (settings->ports.back() < 0) _exit(1); // race A
    });
    settings->ports[0] = 8080; // race A
    settings.reset();
    reader.join();
}
