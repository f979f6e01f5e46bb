// Two deadlocks, all of whose locks one line takes. No name says that these classes are locks.
#include "../common.h"

#include <thread>

class Room {
    pthread_mutex_t door = PTHREAD_MUTEX_INITIALIZER;

  public:
    void enter() { LOCK(&door); }
    void leave() { UNLOCK(&door); }
};

struct Inside {
    Room &room;
    explicit Inside(Room &room) : room(room) { room.enter(); }
    ~Inside() { room.leave(); }
};

Room a, b, c, d;

static void forwards() {
    {
        Inside outer(a);
        Inside inner(b); // deadlock A
    }
    Inside outer(c);
    Inside inner(d); // deadlock B
}

static void backwards() {
    await_stage(1);
    {
        Inside outer(b);
        Inside inner(a); // deadlock A
    }
    Inside outer(d);
    Inside inner(c); // deadlock B
}

int main() {
    std::thread other(backwards);
    forwards();
    reach(1);
    other.join();
}
