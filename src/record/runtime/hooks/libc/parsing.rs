//! Functions that take numbers and words from a string.

use core::sync::atomic::AtomicU8;

use super::strings::{ANY, extent, length};
use crate::call::{Call, Original, peek};
use crate::sys;

original!(STRTOL = "strtol");
original!(STRTOD = "strtod");

/// Stands for the place in its string that `strtok` remembers for all threads.
#[unsafe(export_name = "strtok.position")]
static POSITION: AtomicU8 = AtomicU8::new(0);

intercept! {
    |call| number(&call.with(1, 0).with(2, 10), &STRTOL) => "atoi" "atol" "atoll";
    |call| number(call, &STRTOL) => "strtol" "strtoul" "strtoll" "strtoull" "strtoimax" "strtoumax"
        "strtoq" "strtouq" "__isoc23_strtol" "__isoc23_strtoul" "__isoc23_strtoll"
        "__isoc23_strtoull" "__isoc23_strtoimax" "__isoc23_strtoumax";
    |call| number(&call.with(1, 0), &STRTOD) => "atof";
    |call| number(call, &STRTOD) => "strtod" "strtof" "strtold";
}

interpose! {
    |call| token(call, POSITION.as_ptr() as usize, 1) => "strtok";
    |call| token(call, call.arguments[2], 8) => "strtok_r" "__strtok_r";
    separate => "strsep";
}

/// Reads the number and the byte after it. `parser` tells where that is.
fn number(call: &Call, parser: &Original) -> Option<usize> {
    let [start, place, base, ..] = call.arguments;
    call.log(|log| {
        let mut end = start;
        // SAFETY: the program passed this string to a function that reads as much of it.
        sys::keeping_errno(|| unsafe { parser.call([start, &raw mut end as usize, base]) });
        log.read(start, end - start + 1);
        log.write_to(place, if place == 0 { 0 } else { 8 });
    });
    None
}

/// `position` is where the function remembers how far it has got.
fn token(call: &Call, position: usize, size: usize) -> usize {
    let ([start, separators, ..], word) = (call.arguments, call.forward());
    call.log(|log| {
        log.read(position, if start == 0 { size } else { 0 });
        log.read(separators, extent(separators, ANY));
        if word != 0 {
            let (first, end) = (
                if start == 0 { word } else { start },
                word + length(word, ANY),
            );
            log.read(first, end + 1 - first);
            // Only `strtok_r` tells whether it has put a zero in place of a separator.
            // SAFETY: the call has just stored its position there.
            if size == 8 && unsafe { peek::<usize>(position) } > end {
                log.write_to(end, 1);
            }
        }
        log.write_to(position, size);
    });
    word
}

fn separate(call: &Call) -> usize {
    let ([position, separators, ..], word) = (call.arguments, call.forward());
    call.log(|log| {
        log.read(position, 8);
        if word != 0 {
            log.read(separators, extent(separators, ANY));
            log.read(word, extent(word, ANY));
            // SAFETY: the call has just stored its position there.
            if unsafe { peek::<usize>(position) } != 0 {
                log.write_to(word + length(word, ANY), 1);
            }
            log.write_to(position, 8);
        }
    });
    word
}
