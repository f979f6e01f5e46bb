//! GObject's classes and object data, and GIO's cancellables.

use super::glib::preceded;
use super::{Frame, Model};
use crate::call::peek;
use crate::wire::Kind;

pub const MODELS: &[(&str, Model)] = &[
    ("g_type_register_static_simple", |it| {
        watch_initialisers(&mut it.arguments, [3, 5])
    }),
    ("g_type_register_static", register_type),
    ("g_type_class_ref g_type_class_peek*", |it| {
        it.forward_on_stack();
        it.stamped(Kind::Collect, classes());
    }),
    // A section that finds nothing set also depends on its place, so both sides keep theirs.
    (
        "g_cancellable_cancel g_object_set_data* g_object_set_qdata*",
        |it| {
            it.keep_in_place();
            it.stamped(Kind::Publish, it.first());
        },
    ),
    (
        "g_cancellable_is_cancelled g_cancellable_set_error_if_cancelled g_object_get_data \
         g_object_get_qdata",
        |it| {
            it.keep_in_place();
            it.forward();
            it.stamped(Kind::Collect, it.first());
        },
    ),
];

/// The channel from the initialisers of all classes to their users.
fn classes() -> usize {
    static GLIB_CLASSES: u8 = 0;
    &raw const GLIB_CLASSES as usize
}

/// The first user of a class initialises it, under a lock that is not recorded. The indices are
/// those of the class's initialiser and of an instance's.
fn watch_initialisers(words: &mut [usize], [class, instance]: [usize; 2]) {
    fn follow_classes(frame: &mut Frame) {
        frame.stamped(Kind::Collect, classes());
    }

    fn initialise_class(frame: &mut Frame) {
        follow_classes(frame);
        frame.forward();
        frame.stamped(Kind::Publish, classes());
    }

    words[class] = preceded(words[class], initialise_class, 0);
    words[instance] = preceded(words[instance], follow_classes, 0);
}

fn register_type(frame: &mut Frame) {
    if frame.arguments[2] != 0 {
        // SAFETY: the program passed a `GTypeInfo`, which has nine words. GObject copies it.
        let mut info: [usize; 9] = unsafe { peek(frame.arguments[2]) };
        watch_initialisers(&mut info, [3, 7]);
        frame.arguments[2] = &raw const info as usize;
        frame.forward();
    }
}
