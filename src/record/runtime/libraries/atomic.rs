//! libatomic, which clang calls for atomic objects of more than eight bytes.
//!
//! Each operation counts as a sequentially consistent one on the object's first byte.

use super::frame::atomically;
use super::patterns::{choose, matches};
use super::{Frame, Model, Treatment};

/// The functions without a size in their name take it as their first argument.
const MODELS: &[(&str, Model)] = &[
    ("__atomic_load", |it| load(it, 1)),
    (
        "__atomic_store __atomic_exchange __atomic_compare_exchange",
        |it| change(it, 1),
    ),
    ("__atomic_load_*", |it| load(it, 0)),
    ("*_1 *_2 *_4 *_8 *_16", |it| change(it, 0)),
];

pub fn treatment(name: &[u8]) -> Treatment {
    let is_harmless = matches("__atomic_is_lock_free __atomic_feraiseexcept", name);
    choose(MODELS, name).map_or(Treatment::harmless_if(is_harmless), Treatment::model)
}

/// `at` is the index of the object among the arguments.
fn load(frame: &mut Frame, at: usize) {
    frame.forward_silently();
    atomically::<1>(frame.caller, frame.arguments[at], |_| None);
}

/// The store is logged first, so that a thread that sees the real one follows it.
fn change(frame: &mut Frame, at: usize) {
    atomically::<1>(frame.caller, frame.arguments[at], Some);
    load(frame, at);
}
