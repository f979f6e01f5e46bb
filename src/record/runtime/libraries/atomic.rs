//! libatomic, which compilers call for atomic objects that no instruction can handle.

use super::patterns::{choose, matches};
use super::{Frame, Model, Treatment};
use crate::hooks::atomics::{logged_order, perform};
use crate::wire::Kind::{self, AtomicRead, AtomicUpdate, AtomicWrite};

/// These take the size, the object, and then pointers to values.
const OF_ANY_SIZE: &[(&str, Model)] = &[
    ("__atomic_load", |it| {
        operate(it, 1, AtomicRead, 3);
        write(it, 2);
    }),
    ("__atomic_store", |it| {
        read(it, 2);
        operate(it, 1, AtomicWrite, 3);
    }),
    ("__atomic_exchange", |it| {
        read(it, 2);
        operate(it, 1, AtomicUpdate, 4);
        write(it, 3);
    }),
    ("__atomic_compare_exchange", |it| {
        read(it, 3);
        swap_if(it, 1, 4);
    }),
];

/// These take the object, and values of 16 bytes in two arguments each.
const OF_16_BYTES: &[(&str, Model)] = &[
    ("__atomic_load_16", |it| operate(it, 0, AtomicRead, 1)),
    ("__atomic_store_16", |it| operate(it, 0, AtomicWrite, 3)),
    ("__atomic_compare_exchange_16", |it| swap_if(it, 0, 4)),
    ("__atomic_test_and_set_16", |it| {
        operate(it, 0, AtomicUpdate, 1)
    }),
    ("*_16", |it| operate(it, 0, AtomicUpdate, 3)),
];

pub fn treatment(name: &[u8]) -> Treatment {
    let is_harmless = matches("__atomic_is_lock_free __atomic_feraiseexcept", name);
    let model = choose(OF_ANY_SIZE, name).or_else(|| choose(OF_16_BYTES, name));
    model.map_or(Treatment::harmless_if(is_harmless), Treatment::model)
}

/// `object` is the index of that argument, which tells the two kinds of functions apart.
fn size(frame: &Frame, object: usize) -> usize {
    if object == 0 { 16 } else { frame.first() }
}

fn read(frame: &Frame, value: usize) {
    frame.log(|log| log.read(frame.arguments[value], frame.first()));
}

fn write(frame: &Frame, value: usize) {
    frame.log(|log| log.write_to(frame.arguments[value], frame.first()));
}

fn operate(frame: &mut Frame, object: usize, kind: Kind, order: usize) {
    let (arguments, size) = (frame.arguments, size(frame, object));
    perform(frame.caller, arguments[object], size, || {
        frame.forward_silently();
        (kind, logged_order(arguments[order]))
    });
}

/// The expected value follows the object, and the order of a failure that of a success.
fn swap_if(frame: &mut Frame, object: usize, order: usize) {
    let (arguments, size, mut has_failed) = (frame.arguments, size(frame, object), false);
    frame.log(|log| log.read(arguments[object + 1], size));
    perform(frame.caller, arguments[object], size, || {
        has_failed = frame.forward_silently() as u8 == 0;
        match has_failed {
            true => (AtomicRead, logged_order(arguments[order + 1])),
            false => (AtomicUpdate, logged_order(arguments[order])),
        }
    });
    if has_failed {
        frame.log(|log| log.write_to(arguments[object + 1], size));
    }
}
