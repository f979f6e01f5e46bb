// Parts of a stream whose first argument is no stream.
#include <iostream>
#include <sstream>
#include <thread>

static void print(std::ostream &out, const std::string &name) {
    std::ostream::sentry sentry(out);
    std::string text = "<" + name + ">";
    if (sentry) out.write(text.data(), text.size());
}

int main() {
    std::ostringstream out;
    std::thread([&] { print(out, "x"); }).join();
    std::string copy(out.str(), out.rdbuf()->get_allocator());
    return copy != "<x>";
}
