#include "../common.h"

#include <dlfcn.h>

int main(void) {
    void *plugin = dlopen("./plugin.so", RTLD_NOW);
    assert(plugin != NULL);
    void *(*count)(void *) = (void *(*)(void *))dlsym(plugin, "plugin_count");
    run_both(count, count);
    dlclose(plugin);
}
