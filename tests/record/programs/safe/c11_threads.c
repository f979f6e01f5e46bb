#include "../common.h"

#include <threads.h>

int table, count, data, ready;
once_flag flag = ONCE_FLAG_INIT;
mtx_t m;
cnd_t changed;

static void fill(void) { table = 1; }

static int work(void *sends) {
    call_once(&flag, fill);
    if (sends) data = table;
    mtx_lock(&m);
    count += table;
    if (sends) ready = 1, cnd_broadcast(&changed);
    while (!ready) cnd_wait(&changed, &m);
    mtx_unlock(&m);
    return data + 40;
}

int main(void) {
    thrd_t a, b;
    int result;
    mtx_init(&m, mtx_plain), cnd_init(&changed);
    thrd_create(&a, work, NULL), thrd_create(&b, work, &b);
    thrd_join(a, &result), thrd_join(b, NULL);
    assert(result == 41 && count == 2);
}
