// The compiler makes functions without debug information to construct and destroy `buffer`.
#include <thread>

int total;
struct Buffer {
    int count = 0;
    ~Buffer() { total += count; }
};
thread_local Buffer buffer;

int main() {
    auto fill = [] { buffer.count++; };
    std::thread(fill).join();
    std::thread(fill).join();
}
