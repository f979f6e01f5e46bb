// Each container is filled outside the lock, handed over under it, and used outside it again.
#include "../common.h"

#include <deque>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

template <class Container, class Make, class Give> void hand_over(Make make, Give give) {
    Container shared;
    std::mutex mutex;
    int beside = 0;
    std::thread producer([&] {
        Container own = make();
        beside = 1;
        std::lock_guard<std::mutex> guard(mutex);
        give(shared, own);
    });
    for (bool empty = true; empty; usleep(50)) {
        std::lock_guard<std::mutex> guard(mutex);
        empty = shared.begin() == shared.end();
    }
    beside++;
    Container copy = shared;
    shared.clear();
    producer.join();
}

template <class Container> void check(Container content) {
    auto make = [&] { return content; };
    hand_over<Container>(make, [](Container &to, Container &from) { to.swap(from); });
    hand_over<Container>(make, [](Container &to, Container &from) { to = from; });
    hand_over<Container>(make, [](Container &to, Container &from) { to = std::move(from); });
}

int main() {
    using Text = std::string;
    using List = std::list<Text>;
    const Text text(50, 'x');
    check(std::vector<Text>{text, "a"});
    check(std::deque<int>{1, 2});
    check(List{text, "a"});
    check(std::set<int>{1, 2, 3});
    check(std::map<Text, int>{{text, 1}, {"a", 2}});
    check(std::unordered_map<int, Text>{{1, text}});
    check(text);
    check(Text("a"));
    hand_over<List>([&] { return List{text}; }, [](List &to, List &from) { to.splice(to.end(), from); });
    hand_over<Text>([] { return Text(); }, [](Text &to, Text &) { to.push_back('x'); });
}
