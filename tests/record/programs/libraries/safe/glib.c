// flags: $(pkg-config --cflags --libs gio-2.0)
// GLib's ways to order threads.
#include "../../common.h"

#include <gio/gio.h>

static GMutex mutex;
static GRecMutex recursive;
static GRWLock readers;
static GCond changed;
static gint bits;
static int counts[4], table[2], arrived;
static GMainLoop *loop;

static gpointer fill(gpointer unused) { return table[0] = 1, unused; }

static gpointer take_locks(gpointer unused) {
    static GOnce once = G_ONCE_INIT;
    static gsize is_ready;
    g_once(&once, fill, NULL);
    if (g_once_init_enter(&is_ready)) table[1] = 1, g_once_init_leave(&is_ready, 1);
    assert(table[0] + table[1] == 2);
    if (!g_mutex_trylock(&mutex)) g_mutex_lock(&mutex);
    counts[0]++, arrived++, g_cond_broadcast(&changed);
    while (arrived < 2) g_cond_wait(&changed, &mutex);
    g_mutex_unlock(&mutex);
    g_rec_mutex_lock(&recursive), counts[1]++, g_rec_mutex_unlock(&recursive);
    g_rw_lock_writer_lock(&readers), counts[2]++, g_rw_lock_writer_unlock(&readers);
    g_rw_lock_reader_lock(&readers), assert(counts[2]), g_rw_lock_reader_unlock(&readers);
    g_bit_lock(&bits, 3), counts[3]++, g_bit_unlock(&bits, 3);
    return unused;
}

static gpointer consume(gpointer queue) {
    for (int i = 0; i < 300; i++) {
        int *parcel = g_async_queue_pop(queue);
        assert(*parcel == i);
        g_slice_free(int, parcel);
    }
    return NULL;
}

static void queue(void) {
    GAsyncQueue *queue = g_async_queue_new();
    GThread *thread = g_thread_new("consumer", consume, queue);
    for (int i = 0; i < 300; i++) {
        int *parcel = g_slice_new(int);
        *parcel = i, g_async_queue_push(queue, parcel);
        if (i % 50 == 0) g_usleep(500);
    }
    g_thread_join(thread);
    g_async_queue_unref(queue);
}

static void work(gpointer cell, G_GNUC_UNUSED gpointer unused) { ++*(int *)cell; }

static void pool(void) {
    GThreadPool *pool = g_thread_pool_new(work, NULL, 2, TRUE, NULL);
    for (int i = 0; i < 4; i++) counts[i] = i, g_thread_pool_push(pool, &counts[i], NULL);
    g_thread_pool_free(pool, FALSE, TRUE);
    for (int i = 0; i < 4; i++) assert(counts[i] == i + 1);
}

static gboolean on_idle(gpointer cell) { return work(cell, NULL), G_SOURCE_REMOVE; }

static void in_thread(GTask *task, gpointer object, gpointer cell, GCancellable *cancellable) {
    assert(!object && !cancellable);
    work(cell, NULL);
    counts[1]++, g_idle_add(on_idle, &counts[1]);
    counts[2]++, g_task_return_boolean(task, TRUE);
}

static void on_done(GObject *object, GAsyncResult *result, gpointer cell) {
    assert(!object && result);
    work(cell, NULL), g_main_loop_quit(loop);
}

static void main_loop(void) {
    loop = g_main_loop_new(NULL, FALSE);
    GTask *task = g_task_new(NULL, NULL, on_done, &counts[2]);
    counts[0]++, g_task_set_task_data(task, &counts[0], NULL);
    g_task_run_in_thread(task, in_thread);
    g_object_unref(task);
    g_main_loop_run(loop);
    while (g_main_context_iteration(NULL, FALSE)) continue;
}

static void clear(gpointer cells) { memset(cells, 0, 2 * sizeof(int)); }

static gpointer drop(gpointer cells) {
    ((int *)cells)[1] = 1;
    return g_atomic_rc_box_release_full(cells, clear), reach(1), NULL;
}

static void references(void) {
    int *cells = g_atomic_rc_box_alloc0(2 * sizeof(int));
    GThread *thread = g_thread_new("owner", drop, g_atomic_rc_box_acquire(cells));
    await_stage(1);
    g_atomic_rc_box_release_full(cells, clear);
    g_thread_join(thread);
}

int main(void) {
    GThread *thread = g_thread_new("locker", take_locks, NULL);
    take_locks(NULL);
    g_thread_join(thread);
    queue();
    pool();
    references();
    main_loop();
}
