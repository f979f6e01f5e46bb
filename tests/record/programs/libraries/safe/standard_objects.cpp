// The compiled parts of the C++ library, and libc, carry the flag.
#include "../order.h"

#include <iostream>
#include <list>
#include <map>
#include <regex>
#include <set>
#include <sstream>
#include <string>

static void texts() {
    std::string text, copy, large(100, 'a');
    hand_over([&] { text += 'x'; }, [&] { return !text.empty(); });
    hand_over([&] { text[0] = 'y'; }, [&] { return (copy = text) == "y"; });
    hand_over([&] { large[90] = 'b'; }, [&] { return large.rfind('b') == 90; });
    hand_over([&] { text.append("z"); }, [&] { return *text.rbegin() == 'z'; });
    char digits[] = "0";
    hand_over([&] { digits[0] = '1'; }, [&] { return strtod(digits, nullptr) > 0; });
    hand_over([&] { digits[0] = '2'; }, [&] { return snprintf(&copy[0], 2, "%s", digits), copy[0] == '2'; });
}

static void streams() {
    std::stringstream stream;
    int number = 0;
    hand_over([&] { stream << 7; }, [&] { return stream.str() == "7"; });
    hand_over([&] { stream << ' '; }, [&] { return stream.tellp() == 2; });
    hand_over([&] { stream >> number; }, [&] { return number == 7; });
    auto print = [] { std::cout << "line " << 1 << std::endl; };
    in_turn(print, print);
}

static void containers() {
    std::list<int> list{1, 2}, other{3};
    hand_over([&] { list.reverse(); }, [&] { return list.front() == 2; });
    hand_over([&] { list.splice(list.begin(), other); }, [&] { return list.front() == 3; });
    hand_over([&] { list.pop_back(); }, [&] { return list.back() == 2; });
    std::map<int, int> map{{1, 1}};
    auto first = map.begin();
    hand_over([&] { map[2] = 2; }, [&] { return std::next(first) != map.end(); });
    hand_over([&] { map.erase(2); }, [&] { return !map.count(2); });
}

int main() {
    auto match = [] { assert(std::regex_match("abxy", std::regex("[a-c]+x(y|z)"))); };
    in_turn(match, match);
    texts();
    streams();
    containers();
}
