//! libc's memory and string functions, as accesses to the bytes that they need.
//!
//! Strings are measured only inside `Call::log`, which ignores the runtime's own calls.

use crate::call::{Call, Original, peek, poke};
use crate::hooks::heap::log_block;

original!(STRNLEN = "strnlen");
original!(MEMMOVE = "memmove");
original!(MEMSET = "memset");

pub const ANY: usize = usize::MAX >> 1;

interpose! {
    copy => "memcpy"@"GLIBC_2.14" "memmove" "mempcpy" "__memcpy_chk" "__memmove_chk"
        "__mempcpy_chk";
    |call| copy_bytes(call, call.arguments[1], call.first(), call.arguments[2]) => "bcopy";
    |call| fill(call, call.arguments[2]) => "memset" "__memset_chk";
    |call| fill(call, call.arguments[1]) => "bzero" "__bzero" "explicit_bzero"
        "__explicit_bzero_chk";
    compare_bytes => "memcmp" "bcmp" "__memcmpeq";
    |call| compare(call, ANY, same_letter) => "strcmp";
    |call| compare(call, call.arguments[2], same_letter) => "strncmp";
    |call| compare(call, ANY, same_folded) => "strcasecmp" "strcasecmp_l";
    |call| compare(call, call.arguments[2], same_folded) => "strncasecmp" "strncasecmp_l";
    |call| scan(call, ANY) => "strlen" "strrchr" "rindex";
    |call| scan(call, call.arguments[1]) => "strnlen";
    |call| find(call, Some(call.arguments[2])) => "memchr";
    |call| find(call, None) => "strchr" "index" "strchrnul" "rawmemchr";
    find_last => "memrchr";
    find_any => "strpbrk";
    span => "strspn" "strcspn";
    find_string => "strstr" "strcasestr";
    find_bytes => "memmem";
    copy_string => "strcpy" "stpcpy" "__strcpy_chk" "__stpcpy_chk";
    copy_padded => "strncpy" "stpncpy" "__strncpy_chk" "__stpncpy_chk";
    |call| append(call, ANY) => "strcat" "__strcat_chk";
    |call| append(call, call.arguments[2]) => "strncat" "__strncat_chk";
    |call| copy_bounded(call, false) => "strlcpy" "__strlcpy_chk";
    |call| copy_bounded(call, true) => "strlcat" "__strlcat_chk";
    copy_until => "memccpy";
    |call| duplicate(call, ANY) => "strdup" "__strdup";
    |call| duplicate(call, call.arguments[1]) => "strndup" "__strndup";
}

export!(@one "__tsan_memcpy", copy, usize, Some(&MEMMOVE));
export!(@one "__tsan_memmove", copy, usize, Some(&MEMMOVE));
export!(@one "__tsan_memset", |call| fill(call, call.arguments[2]), usize, Some(&MEMSET));

pub fn length(string: usize, limit: usize) -> usize {
    // SAFETY: the program passed this string, with this limit, to a function that reads as far.
    unsafe { STRNLEN.call([string, limit]) }
}

/// The bytes of a string with its end, up to a limit.
pub fn extent(string: usize, limit: usize) -> usize {
    (length(string, limit) + 1).min(limit)
}

fn copy(call: &Call) -> usize {
    copy_bytes(call, call.first(), call.arguments[1], call.arguments[2])
}

fn copy_bytes(call: &Call, to: usize, from: usize, size: usize) -> usize {
    call.log(|log| {
        log.read(from, size);
        log.write_to(to, size);
    });
    call.forward()
}

fn fill(call: &Call, size: usize) -> usize {
    call.log(|log| log.write_to(call.first(), size));
    call.forward()
}

/// It may read all bytes, wherever the first difference is, and ThreadSanitizer takes it to.
fn compare_bytes(call: &Call) -> usize {
    let [a, b, size, ..] = call.arguments;
    call.log(|log| {
        log.read(a, size);
        log.read(b, size);
    });
    call.forward()
}

fn same_letter(a: u8, b: u8) -> bool {
    a == b && a != 0
}

fn same_folded(a: u8, b: u8) -> bool {
    a.eq_ignore_ascii_case(&b) && a != 0
}

fn compare(call: &Call, limit: usize, goes_on: impl Fn(u8, u8) -> bool) -> usize {
    let [a, b, ..] = call.arguments;
    call.log(|log| {
        // SAFETY: the function itself reads both sides up to the first difference.
        let stop = (0..limit).find(|at| unsafe { !goes_on(peek(a + at), peek(b + at)) });
        let size = stop.map_or(limit, |at| at + 1);
        log.read(a, size);
        log.read(b, size);
    });
    call.forward()
}

fn scan(call: &Call, limit: usize) -> usize {
    call.log(|log| log.read(call.first(), extent(call.first(), limit)));
    call.forward()
}

/// Reads up to what was found, or else `size` bytes or the whole string.
fn find(call: &Call, size: Option<usize>) -> usize {
    let (start, found) = (call.first(), call.forward());
    call.log(|log| match found {
        0 => log.read(start, size.unwrap_or_else(|| extent(start, ANY))),
        _ => log.read(start, found - start + 1),
    });
    found
}

fn find_last(call: &Call) -> usize {
    let ([start, _, size, ..], found) = (call.arguments, call.forward());
    call.log(|log| log.read(found.max(start), start + size - found.max(start)));
    found
}

fn read_second(call: &Call) {
    call.log(|log| log.read(call.arguments[1], extent(call.arguments[1], ANY)));
}

fn find_any(call: &Call) -> usize {
    read_second(call);
    find(call, None)
}

fn span(call: &Call) -> usize {
    read_second(call);
    let count = call.forward();
    call.log(|log| log.read(call.first(), count + 1));
    count
}

fn find_string(call: &Call) -> usize {
    read_second(call);
    let ([start, needle, ..], found) = (call.arguments, call.forward());
    call.log(|log| match found {
        0 => log.read(start, extent(start, ANY)),
        _ => log.read(start, found - start + length(needle, ANY)),
    });
    found
}

fn find_bytes(call: &Call) -> usize {
    let ([start, size, needle, needle_size, ..], found) = (call.arguments, call.forward());
    call.log(|log| {
        log.read(needle, needle_size);
        match found {
            0 => log.read(start, size),
            _ => log.read(start, found - start + needle_size),
        }
    });
    found
}

fn copy_string(call: &Call) -> usize {
    let [to, from, ..] = call.arguments;
    call.log(|log| {
        let size = extent(from, ANY);
        log.read(from, size);
        log.write_to(to, size);
    });
    call.forward()
}

fn copy_padded(call: &Call) -> usize {
    let [to, from, size, ..] = call.arguments;
    call.log(|log| {
        log.read(from, extent(from, size));
        log.write_to(to, size);
    });
    call.forward()
}

fn append(call: &Call, limit: usize) -> usize {
    let [to, from, ..] = call.arguments;
    call.log(|log| {
        let present = length(to, ANY);
        log.read(to, present + 1);
        log.read(from, extent(from, limit));
        log.write_to(to + present, length(from, limit) + 1);
    });
    call.forward()
}

/// Before glibc 2.38 these are in other libraries, which may be out of the runtime's reach.
fn copy_bounded(call: &Call, appends: bool) -> usize {
    let [to, from, room, ..] = call.arguments;
    let (present, wanted) = (
        if appends { length(to, room) } else { 0 },
        length(from, ANY),
    );
    let written = (wanted + 1).min(room - present);
    call.log(|log| {
        log.read(to, present);
        log.read(from, wanted + 1);
        log.write_to(to + present, written);
    });
    if call.original.is_some_and(Original::is_resolved) {
        return call.forward();
    }
    if written > 0 {
        // SAFETY: the program passed this much room, and the string has these bytes.
        unsafe {
            MEMMOVE.call([to + present, from, written - 1]);
            poke(to + present + written - 1, 0u8);
        }
    }
    present + wanted
}

fn copy_until(call: &Call) -> usize {
    let ([to, from, _, limit, ..], end) = (call.arguments, call.forward());
    let size = if end == 0 { limit } else { end - to };
    call.log(|log| {
        log.read(from, size);
        log.write_to(to, size);
    });
    end
}

fn duplicate(call: &Call, limit: usize) -> usize {
    let copy = log_block(call, scan(call, limit));
    if copy != 0 {
        call.log(|log| log.write_to(copy, extent(copy, ANY)));
    }
    copy
}
