#include "../common.h"

#include <string>
#include <thread>

int main() {
    std::string text(40, 'a');
    char *inside = &text[2];
    std::thread writer([&] {
        text.replace(0, 5, "hello"); // race A
    });
    *inside = 'x'; // race A
    writer.join();
}
