// Both threads append to a locked log between the two accesses. The string is written in a library.
#include <mutex>
#include <string>
#include <thread>
#include <unistd.h>
#include <vector>

std::mutex log_mutex;
std::vector<std::string> lines;
bool verbose;
std::string greeting;

void note(const char *text) {
    std::lock_guard<std::mutex> lock(log_mutex);
    lines.emplace_back(text);
}

int main() {
    std::thread worker([] {
        usleep(100000);
        note("worker is up");
        if (verbose) note("details");       // race A
        if (greeting.empty()) note("mute"); // race B
    });
    verbose = true;     // race A
    greeting = "hello"; // race B
    note("settings changed");
    worker.join();
}
