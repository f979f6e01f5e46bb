/* Calls `add` of ./plugin.so in two threads, and unloads it if there is an argument. */
#include <dlfcn.h>
#include <pthread.h>

static void (*add)(int);

static void *run(void *unused) {
    add(1);
    return unused;
}

int main(int count, char **arguments) {
    (void)arguments;
    pthread_t thread;
    void *plugin = dlopen("./plugin.so", RTLD_NOW);
    add = (void (*)(int))dlsym(plugin, "add");
    pthread_create(&thread, 0, run, 0);
    run(0);
    pthread_join(thread, 0);
    return count > 1 ? dlclose(plugin) : 0;
}
