// flags: $(pkg-config --cflags --libs gio-2.0)
// The hand-overs of GObject and GIO.
#include "../../common.h"

#include <gio/gio.h>

typedef struct { GObject parent; int size; } Box;
typedef struct { GObjectClass parent; int size; } BoxClass;
GType box_get_type(void);
G_DEFINE_TYPE(Box, box, G_TYPE_OBJECT)

static void box_class_init(BoxClass *class) { class->size = 4; }
static void box_init(Box *box) { box->size = ((BoxClass *)G_OBJECT_GET_CLASS(box))->size; }

static GCancellable *cancellable;
static int reason, note;

THREAD(first) {
    g_object_unref(g_object_new(box_get_type(), NULL));
    reach(1), await_stage(2);
    reason = 1, g_cancellable_cancel(cancellable);
    reach(3), await_stage(4);
    note = 1, g_object_set_data(G_OBJECT(cancellable), "note", &note);
    reach(5);
    return NULL;
}

THREAD(second) {
    await_stage(1);
    g_object_unref(g_object_new(box_get_type(), NULL));
    reach(2), await_stage(3);
    assert(g_cancellable_is_cancelled(cancellable) && reason);
    reach(4), await_stage(5);
    assert(*(int *)g_object_get_data(G_OBJECT(cancellable), "note"));
    return NULL;
}

int main(void) {
    cancellable = g_cancellable_new();
    run_both(first, second);
}
