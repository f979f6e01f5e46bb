#include "../common.h"

#include <mutex>
#include <thread>
#include <vector>

namespace shop {
struct Stock {
    std::vector<int> items;
    std::mutex log;
    void add(int item) {
        items.push_back(item); // race A
    }
};
}

int main() {
    shop::Stock stock;
    stock.items.reserve(8);
    std::thread filler([&] {
        stock.add(1);
        { std::lock_guard<std::mutex> guard(stock.log); }
        reach(1);
    });
    await_stage(1);
    { std::lock_guard<std::mutex> guard(stock.log); }
    bool empty = stock.items.size() == 0; // race A
    filler.join();
    return empty;
}
