// What the critical sections do is private or harmless, so they can change places.
#include "../order.h"

#include <chrono>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <list>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <unordered_map>

static void texts() {
    std::string note = "a note that is too long to fit inside";
    note += std::to_string(note.find('t'));
    std::ostringstream out;
    out << note.substr(2) << std::setw(4) << 1.5;
    std::istringstream in(out.str());
    in >> note;
    assert(note == "note");
}

static void containers() {
    std::list<int> list{1, 2};
    std::map<std::string, int> map{{"a", 1}, {"b", 2}, {"c", 3}};
    std::unordered_map<std::string, int> table(map.begin(), map.end());
    list.pop_front(), map.erase("b");
}

static void chores() {
    printf("%f\n", std::cos(std::chrono::steady_clock::now().time_since_epoch().count()));
    std::cout << "passing " << 1 << std::endl;
    fflush(stdout);
    std::this_thread::sleep_for(std::chrono::microseconds(1));
    try {
        throw std::runtime_error("caught");
    } catch (const std::exception &error) {
        std::cerr << error.what() << '\n';
    }
}

#define HIDE(work, variable) \
    in_turn([] { variable = 1; GUARDED(work()); }, [] { GUARDED(work()); variable = 2; })

int a, b, c;

int main() {
    HIDE(texts, a);      // race A
    HIDE(containers, b); // race B
    HIDE(chores, c);     // race C
}
