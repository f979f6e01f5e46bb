// Races on a member of an object on the heap, and on a member of an element of a global.
#include <pthread.h>

class Store {
    long orders_ = 0, total_ = 0;

public:
    void sell() {
        total_ += orders_ + 1; // race A
    }
};

struct Row {
    int key, hits;
} table[2];

static void *run(void *store) {
    static_cast<Store *>(store)->sell();
    table[1].hits++; // race B
    return nullptr;
}

int main() {
    Store *store = new Store;
    pthread_t thread;
    pthread_create(&thread, nullptr, run, store);
    run(store);
    pthread_join(thread, nullptr);
    delete store;
}
