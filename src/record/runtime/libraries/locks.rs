//! A library's locks, whatever it makes them of.

use super::Frame;
use crate::steering;
use crate::thread::{self, Awaited};
use crate::wire::{Kind, TRY};

/// A call that waits for the lock at an address.
pub fn acquire(frame: &mut Frame, lock: usize, kind: Kind) {
    steering::acquire(frame.caller, lock, kind, 0);
    thread::acquiring(lock);
    forward_waiting(frame, lock, kind);
    frame.stamped(kind, lock);
    thread::acquiring(0);
}

/// Makes a call that does not return without the lock, and logs nothing.
pub fn forward_waiting(frame: &mut Frame, lock: usize, kind: Kind) -> usize {
    Awaited::new(lock, kind, (frame.caller, frame.stack())).during(|| frame.forward_silently())
}

/// A call that gives a number of type `T`, which is 0 if the lock is busy.
pub fn attempt<T>(frame: &mut Frame, lock: usize, kind: Kind) {
    steering::acquire(frame.caller, lock, kind, TRY);
    thread::acquiring(lock);
    let result = frame.forward_silently() << (usize::BITS as usize - 8 * size_of::<T>());
    log_attempt(frame, lock, (result != 0).then_some(kind));
    thread::acquiring(0);
}

pub fn log_attempt(frame: &Frame, lock: usize, acquired: Option<Kind>) {
    match acquired {
        Some(kind) => frame.log(|log| log.stamped(kind, lock, TRY)),
        None => frame.stamped(Kind::Busy, lock),
    }
}

pub fn release(frame: &mut Frame, lock: usize) {
    steering::object(frame.caller, lock, false);
    frame.stamped(Kind::Release, lock);
    frame.forward_silently();
}

// The rest are models of functions whose first argument is the lock.

pub fn lock(frame: &mut Frame) {
    acquire(frame, frame.first(), Kind::Acquire);
}

pub fn lock_shared(frame: &mut Frame) {
    acquire(frame, frame.first(), Kind::AcquireShared);
}

pub fn try_lock<T>(frame: &mut Frame) {
    attempt::<T>(frame, frame.first(), Kind::Acquire);
}

pub fn try_lock_shared<T>(frame: &mut Frame) {
    attempt::<T>(frame, frame.first(), Kind::AcquireShared);
}

pub fn unlock(frame: &mut Frame) {
    release(frame, frame.first());
}

pub fn construct(frame: &mut Frame) {
    steering::object(frame.caller, frame.first(), true);
    frame.forward_silently();
    frame.stamped(Kind::Construct, frame.first());
}

pub fn destroy(frame: &mut Frame) {
    steering::object(frame.caller, frame.first(), true);
    frame.stamped(Kind::Destroy, frame.first());
    frame.forward_silently();
}
