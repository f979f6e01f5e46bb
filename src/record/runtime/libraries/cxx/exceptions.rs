//! Exceptions that cross threads. The library counts an exception's owners with atomics of its
//! own, and the last owner destroys it. An `exception_ptr` is the exception's address.

use crate::call::peek;
use crate::libraries::scope::scope;
use crate::libraries::{Frame, Model};
use crate::wire::Kind;

pub const MODELS: &[(&str, Model)] = &[
    ("__cxa_begin_catch", begin_catch),
    ("__cxa_end_catch", end_catch),
    (
        "_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv _ZNSt15__exception_ptr13exception_ptrD* \
      _ZNSt13exception_ptrD*",
        |it| _ = release_at(it, it.first(), Frame::forward),
    ),
    (
        "_ZNSt15__exception_ptr13exception_ptraS* _ZNSt13exception_ptraS*",
        assign,
    ),
    ("_ZNSt15__exception_ptr13exception_ptr4swap*", swap),
    (
        "_ZNSt15__exception_ptr13exception_ptrC1ERKS0_ _ZNSt13exception_ptrC*",
        copy,
    ),
    // These have an `exception_ptr` after their table.
    (
        "_ZNSt13__future_base12_Result_baseD* _ZNSt16nested_exceptionD*",
        |it| {
            release_at(it, it.first() + 8, Frame::forward);
        },
    ),
];

/// Makes a call that may give up the `exception_ptr` at an address.
pub fn release_at(
    frame: &mut Frame,
    pointer: usize,
    call: impl FnOnce(&mut Frame) -> usize,
) -> usize {
    // SAFETY: the program passed the object that holds the pointer.
    match unsafe { peek(pointer) } {
        0 => call(frame),
        exception => frame.exchanging(exception, call),
    }
}

fn copy(frame: &mut Frame) {
    frame.read(frame.arguments[1], 8);
    frame.write(frame.first(), 8);
}

fn assign(frame: &mut Frame) {
    copy(frame);
    release_at(frame, frame.first(), Frame::forward);
}

fn swap(frame: &mut Frame) {
    for pointer in [frame.first(), frame.arguments[1]] {
        frame.read(pointer, 8);
        frame.write(pointer, 8);
    }
}

/// The argument is an `_Unwind_Exception`, which starts with eight letters for its kind.
fn begin_catch(frame: &mut Frame) {
    let (scope, header) = (scope(), frame.first());
    // SAFETY: the header is valid. One that `rethrow_exception` made is the last field of an object
    // that points to the exception.
    let exception = unsafe {
        match &peek::<u64>(header).to_be_bytes() {
            b"GNUCC++\x01" => peek(header - 80),
            b"CLNGC++\x01" => peek(header - 88),
            _ => header + 32,
        }
    };
    let depth = scope.catches.replace(scope.catches.get().wrapping_add(1));
    scope.caught[depth % scope.caught.len()].set(exception);
    // The exception may have left a modelled call.
    scope.entry.set(None);
    frame.log(|log| log.event(Kind::Jump, frame.stack()));
}

fn end_catch(frame: &mut Frame) {
    let scope = scope();
    scope.catches.set(scope.catches.get().wrapping_sub(1));
    frame.forward_exchanging(scope.caught[scope.catches.get() % scope.caught.len()].get());
}
