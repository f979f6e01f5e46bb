#include "../common.h"

#include <iostream>
#include <memory>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <vector>

struct Base {
    virtual ~Base() = default;
    virtual int value() const = 0;
};

struct Table : Base {
    std::vector<int> cells{1, 2, 3};
    int value() const override { return cells[1]; }
};

static int attempts;

static const Table &table() {
    static Table instance = [] {
        usleep(1000);
        if (attempts++ == 0) throw std::runtime_error("not yet");
        return Table();
    }();
    return instance;
}

int main() {
    std::once_flag flag;
    int once = 0;
    std::shared_ptr<Base> shared = std::make_shared<Table>();
    std::vector<std::thread> threads;
    for (int i = 0; i < 4; i++)
        threads.emplace_back([&, shared] {
            std::ostringstream text;
            try {
                text << table().value();
            } catch (const std::exception &error) {
                text << error.what();
            }
            std::call_once(flag, [&] { once = 1; });
            std::cout << text.str() << once + shared->value() << std::endl;
        });
    shared.reset();
    for (auto &thread : threads) thread.join();
}
