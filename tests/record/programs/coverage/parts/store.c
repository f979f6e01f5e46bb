int total;

__attribute__((noinline)) void add(int amount) {
    total += amount; // race A
}
