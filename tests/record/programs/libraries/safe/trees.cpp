// The recorder rebalances libstdc++'s trees itself, and they must stay valid.
#include "../order.h"

#include <set>

int main() {
    in_turn([] {}, [] {});
    std::multiset<int> tree;
    size_t counts[64] = {};
    for (int round = 0; round < 1500; round++) {
        int key = rand() % 64;
        if (rand() % 500 > round % 500) {
            tree.insert(key), counts[key]++;
        } else if (auto found = tree.lower_bound(key); !tree.empty()) {
            if (found == tree.end()) --found;
            counts[*found]--, tree.erase(found);
        }
        assert(tree.count(key) == counts[key]);
        if (round % 10 == 0) {
            // The set is nothing but its tree, which can check its own colours and links.
            using Tree = std::_Rb_tree<int, int, std::_Identity<int>, std::less<int>>;
            assert(static_cast<Tree *>(static_cast<void *>(&tree))->__rb_verify());
            assert(size_t(std::distance(tree.rbegin(), tree.rend())) == tree.size());
        }
    }
}
