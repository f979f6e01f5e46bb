// The library touches these objects, and the race stands on the line that calls it.
#include "../order.h"

#include <sstream>
#include <string>

std::string line, name = "name";
std::ostringstream stream;

int main() {
    auto append = [] { line.push_back('x'); }; // race A
    in_turn(append, append);
    in_turn([] { name.assign(2, 'n'); },                       // race B
            [] { assert(name.find('x') == std::string::npos); }); // race B
    auto print = [] { stream << 1; }; // race C
    in_turn(print, print);
    // These only read.
    auto look = [] { assert(*name.begin() == name.at(0) && name.substr(1) == name.c_str() + 1); };
    in_turn(look, look);
}
