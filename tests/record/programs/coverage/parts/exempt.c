__attribute__((no_sanitize("thread"), noinline)) int peek(const int *place) { return *place; }
