//! Functions that store small results through pointers, and do not fit the table: they take
//! floating-point numbers, are called too often, or write only sometimes.

use super::effects::Effect::{Descriptor, Polls, Reads, Unseen, Writes};
use super::effects::Size::Bytes;
use super::effects::{Success, apply};
use super::strings::{ANY, extent};
use crate::call::{Call, peek};
use crate::sys;

// Floating-point arguments have registers of their own, so the first pointer is argument 0.
intercept! {
    |call| stores(call, &[4]) => "frexp" "frexpf" "frexpl" "modff" "remquo" "remquof" "remquol"
        "lgamma_r" "lgammaf_r" "lgammal_r";
    |call| stores(call, &[8]) => "modf";
    |call| stores(call, &[10]) => "modfl";
    |call| stores(call, &[4, 4]) => "sincosf";
    |call| stores(call, &[8, 8]) => "sincos";
    |call| stores(call, &[10, 10]) => "sincosl";
    |call| stores(&call.with(0, &raw const sys::signgam as usize), &[4]) =>
        "lgamma"@"GLIBC_2.23" "lgammaf"@"GLIBC_2.23" "lgammal"@"GLIBC_2.23";
}

interpose! {
    |call| stores_first(call, &[8]) => "time";
    |call| stores_first(call, &[16]) => "gettimeofday";
    |call| stores_first(call, &[0, 16]) => "clock_gettime" "clock_getres";
    |call| stores_if_positive(call, 1, 4) => "waitpid" "wait4";
    |call| stores_if_positive(call, 0, 4) => "wait3";
    |call| parse_address(call, 1, if call.first() as i32 == 2 { 4 } else { 16 }) => "inet_pton";
    |call| parse_address(call, 0, 4) => "inet_aton";
    describe_error => "strerror_r";
    control_device => "ioctl";
    convert => "iconv";
}

/// The first arguments point to results of these sizes.
fn stores(call: &Call, sizes: &[usize]) -> Option<usize> {
    let places = call.arguments.iter().zip(sizes).filter(|it| *it.0 != 0);
    call.log(|log| places.for_each(|(&place, &size)| log.write_to(place, size)));
    None
}

fn stores_first(call: &Call, sizes: &[usize]) -> usize {
    stores(call, sizes);
    call.forward()
}

fn stores_if_positive(call: &Call, at: usize, size: usize) -> usize {
    let result = call.forward();
    if result as i32 > 0 {
        stores(&call.with(0, call.arguments[at]), &[size]);
    }
    result
}

fn parse_address(call: &Call, at: usize, size: usize) -> usize {
    call.log(|log| log.read(call.arguments[at], extent(call.arguments[at], ANY)));
    stores_if_positive(call, at + 1, size)
}

/// The buffer is used only for an unknown error.
fn describe_error(call: &Call) -> usize {
    let ([_, buffer, room, ..], text) = (call.arguments, call.forward());
    if text == buffer {
        call.log(|log| log.write_to(buffer, extent(buffer, room)));
    }
    text
}

/// Only the common requests are known. A driver need not touch all that the number of another says.
fn control_device(call: &Call) -> usize {
    const TIOCGWINSZ: u32 = 0x5413;
    const FIONREAD: u32 = 0x541b;
    const FIONBIO: u32 = 0x5421;
    let effects: &[_] = match call.arguments[1] as u32 {
        FIONREAD => &[Descriptor(0), Polls(0), Writes(2, Bytes(4))],
        FIONBIO => &[Descriptor(0), Reads(2, Bytes(4))],
        TIOCGWINSZ => &[Descriptor(0), Writes(2, Bytes(8))],
        _ => &[Descriptor(0), Unseen],
    };
    apply(call, Success::Zero, effects)
}

/// `iconv` moves two pointers past what it has read and written, and lowers two counts.
fn convert(call: &Call) -> usize {
    let [_, input, _, output, ..] = call.arguments;
    // SAFETY: the program passed null or the address of a pointer.
    let pointers = || [input, output].map(|at| if at == 0 { 0 } else { unsafe { peek(at) } });
    let before: [usize; 2] = pointers();
    // The converter keeps state from one call to the next.
    let result = apply(call, Success::Always, &[Unseen]);
    let after = pointers();
    call.log(|log| {
        log.read(before[0], after[0].saturating_sub(before[0]));
        log.write_to(before[1], after[1].saturating_sub(before[1]));
        for (at, side) in [(1, 0), (2, 0), (3, 1), (4, 1)] {
            if before[side] != after[side] {
                log.write_to(call.arguments[at], 8);
            }
        }
    });
    result
}
