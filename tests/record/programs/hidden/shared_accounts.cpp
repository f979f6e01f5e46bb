// Two transfers lock the accounts in opposite orders. The counts of the pointers order the calls.
#include <memory>
#include <mutex>
#include <thread>
#include <unistd.h>

struct Account {
    std::mutex lock;
    int balance = 0;
};

void transfer(std::shared_ptr<Account> from, std::shared_ptr<Account> to) {
    std::lock_guard source(from->lock);
    std::lock_guard target(to->lock);
    from->balance--;
    to->balance++;
}

int main() {
    auto a = std::make_shared<Account>(), b = std::make_shared<Account>();
    std::thread other([&] {
        usleep(100000);
        transfer(b, a);
    });
    transfer(a, b);
    other.join();
}
