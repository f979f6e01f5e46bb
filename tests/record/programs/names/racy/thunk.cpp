// The thunk that adjusts `this` has no function in the debug information.
// flags: -O1
#include <thread>

struct Left {
    virtual void other() {}
    long pad = 0;
};
struct Right {
    virtual void bump() = 0;
};
struct Both final : Left, Right {
    int count = 0;
    void bump() override { count++; } // race A
};

Both both;
Right *volatile right = &both;

int main() {
    std::thread thread([] { right->bump(); });
    right->bump();
    thread.join();
}
