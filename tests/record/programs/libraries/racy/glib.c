// flags: $(pkg-config --cflags --libs glib-2.0)
// What GLib leaves unordered.
#include "../../common.h"

#include <glib.h>

static GMutex mutex;
static GRWLock readers;
int hidden, under_read_lock, after_push, in_pool;

static void write_under_read_lock(void) {
    g_rw_lock_reader_lock(&readers);
    under_read_lock = 1; // race A
    g_rw_lock_reader_unlock(&readers);
}

static gpointer run(gpointer queue) {
    g_async_queue_pop(queue);
    after_push = 1; // race B
    write_under_read_lock();
    await_stage(1);
    g_mutex_lock(&mutex), g_mutex_unlock(&mutex);
    hidden = 1; // race C
    return NULL;
}

static void work(gpointer stage, G_GNUC_UNUSED gpointer unused) {
    await_stage(GPOINTER_TO_INT(stage) - 1);
    in_pool = 1; // race D
    reach(GPOINTER_TO_INT(stage)), await_stage(3);
}

int main(void) {
    GAsyncQueue *queue = g_async_queue_new();
    GThread *thread = g_thread_new("run", run, queue);
    g_async_queue_push(queue, queue);
    after_push = 2; // race B
    write_under_read_lock();
    hidden = 2; // race C
    g_mutex_lock(&mutex), g_mutex_unlock(&mutex);
    reach(1);
    g_thread_join(thread);

    GThreadPool *pool = g_thread_pool_new(work, NULL, 2, TRUE, NULL);
    g_thread_pool_push(pool, GINT_TO_POINTER(2), NULL);
    g_thread_pool_push(pool, GINT_TO_POINTER(3), NULL);
    g_thread_pool_free(pool, FALSE, TRUE);
}
