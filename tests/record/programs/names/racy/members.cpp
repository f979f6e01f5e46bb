// Each line that races with itself says what its memory is called.
#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <thread>
#include <vector>

namespace app {

struct Item { long price = 0; int stock = 0; };
struct Counted { virtual ~Counted() = default; int uses = 0; };

class Cart : public Counted {
public:
    void fill(int number) {
        uses++;                       // is Counted::uses
        total_ += number;             // is Cart::total_
        this->best_.stock = number;   // is Cart::best_.stock
        log_.push_back(number);       // is Cart::log_
        sums_[1] += number;           // is Cart::sums_[1]
        items_.front().price++;       // is Item::price
        extra_->stock--;              // is Item::stock
        instances++;                  // is app::Cart::instances
        auto found = prices_.find(7);
        found->second += number;      // is Cart::prices_
    }
    void prepare() {
        log_.reserve(8);
        prices_[7];
    }
    static inline int instances;

private:
    long total_ = 0;
    Item best_;
    std::vector<int> log_;
    std::array<int, 3> sums_{};
    std::vector<Item> items_{2};
    std::unique_ptr<Item> extra_ = std::make_unique<Item>();
    std::map<int, int> prices_;
};

}  // namespace app

std::vector<int> history;
std::array<app::Item, 4> shelf;

int main() {
    auto cart = std::make_shared<app::Cart>();
    cart->prepare();
    history.reserve(8);
    int hits = 0;
    std::vector<long> results(4), input(4), output(4), tail(8);
    auto *spare = new app::Item;
    long &alias = spare->price;
    auto serve = [&](int number) {
        cart->fill(number);
        hits += number;               // is hits
        results[number & 0] = number; // is results[]
        history.push_back(number);    // is history
        shelf[2].stock = number;      // is shelf[2].stock
        std::copy(input.begin(), input.end(), output.begin());    // is output[]
        std::copy(input.begin(), input.end(), tail.begin() + 4);  // is tail
        auto *price = &alias;
        *price += 1;                  // is Item::price
    };
    std::thread first(serve, 1), second(serve, 2);
    first.join();
    second.join();
}
