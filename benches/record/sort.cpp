// Four threads each sort a quarter of an array, and the main thread merges them. No race.
#include <algorithm>
#include <cstdlib>
#include <thread>
#include <vector>
int main(int argc, char **argv) {
    const int quarter = 250000;
    std::vector<int> numbers(4 * quarter);
    auto part = [&](int nth) { return numbers.begin() + nth * quarter; };
    for (int round = argc > 1 ? atoi(argv[1]) : 1; round > 0; round--) {
        std::generate(numbers.begin(), numbers.end(), rand);
        std::vector<std::thread> threads;
        for (int t = 0; t < 4; t++) threads.emplace_back([=] { std::sort(part(t), part(t + 1)); });
        for (auto &t : threads) t.join();
        for (int t = 1; t < 4; t++) std::inplace_merge(part(0), part(t), part(t + 1));
    }
    return !std::is_sorted(numbers.begin(), numbers.end());
}
