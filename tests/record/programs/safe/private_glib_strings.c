/* GLib gives the second thread the blocks that the first has freed. */
// flags: $(pkg-config --cflags --libs glib-2.0)
#include "../common.h"

#include <glib.h>

static void build_strings(void) {
    for (int round = 0; round < 50; round++) {
        GString *text = g_string_new("a");
        g_string_append_c(text, 'b');
        g_string_free(text, TRUE);
    }
}

THREAD(first) {
    build_strings();
    return NULL;
}

THREAD(second) {
    usleep(50000);
    build_strings();
    return NULL;
}

int main(void) { run_both(first, second); }
