// The library is loaded while the program runs, and is called through pointers alone.
#include "../order.h"

#include <dlfcn.h>

int main() {
    void *library = dlopen("libstore.so", RTLD_LAZY);
    auto set = reinterpret_cast<void (*)(int, int)>(dlsym(library, "store_set"));
    auto get = reinterpret_cast<int (*)(int)>(dlsym(library, "store_get"));
    hand_over([=] { set(0, 1); }, [=] { return get(0); });
    Dl_info info;
    assert(dladdr(reinterpret_cast<void *>(get), &info) && !strcmp(info.dli_sname, "store_get"));
}
