// Each kind of thread holds a lock of its own while it writes `total`.
#include <pthread.h>

#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <vector>

class Mutex {
public:
    void Lock() { inner_.lock(); }
    void Unlock() { inner_.unlock(); }

private:
    std::mutex inner_;
};

class MutexLock {
public:
    explicit MutexLock(Mutex *mutex) : mutex_(mutex) { mutex_->Lock(); }
    ~MutexLock() { mutex_->Unlock(); }

private:
    Mutex *const mutex_;
};

long total;
struct { int count; Mutex guard; } registry;

class Table {
public:
    void compact() {
        MutexLock hold(&mutex_);
        total++;
    }
    void run() {
        std::shared_lock hold(index_lock_);
        total++;
    }
    void start() {
        for (int i = 0; i < 2; i++) scanners_.emplace_back([this] { run(); });
        for (auto &scanner : scanners_) scanner.join();
    }

private:
    Mutex mutex_;
    std::shared_mutex index_lock_;
    std::vector<std::thread> scanners_;
};

void enrol() {
    MutexLock hold(&registry.guard);
    total++;
}

int main() {
    auto table = std::make_unique<Table>();
    std::mutex local;
    std::thread a(&Table::compact, table.get());
    std::thread b([] { enrol(); });
    std::thread logger([&] {
        std::lock_guard<std::mutex> hold{local};
        total++;
    });
    std::thread c([] {
        pthread_setname_np(pthread_self(), "janitor");
        total++;
    });
    total++;
    table->start();
    for (auto *thread : {&a, &b, &logger, &c}) thread->join();
}
