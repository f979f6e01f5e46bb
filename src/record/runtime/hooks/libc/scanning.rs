//! The `scanf` family: writes of each value that it has assigned.

use super::effects::wide_extent;
use super::format::{Format, Length};
use super::strings::{ANY, extent};
use crate::call::registers::List;
use crate::call::{Call, peek, text};
use crate::hooks::io::streams::{read, standard_input};
use crate::thread::Log;

formatted! {
    |call, at| scan(call, at, Some(standard_input())), 0 =>
        "scanf" "vscanf", "__isoc99_scanf" "__isoc99_vscanf", "__isoc23_scanf" "__isoc23_vscanf";
    |call, at| scan(call, at, Some(call.first())), 1 => "fscanf" "vfscanf",
        "__isoc99_fscanf" "__isoc99_vfscanf", "__isoc23_fscanf" "__isoc23_vfscanf";
    |call, at| scan(call, at, None), 1 => "sscanf" "vsscanf",
        "__isoc99_sscanf" "__isoc99_vsscanf", "__isoc23_sscanf" "__isoc23_vsscanf";
}

/// Without a stream, the input is the string in the first argument.
#[inline(never)]
fn scan(call: &Call, at: usize, stream: Option<usize>) -> usize {
    // SAFETY: the program passed this format, and this list after it.
    let (format, list) = unsafe { (text(call.arguments[at]), peek(call.arguments[at + 1])) };
    let result = stream.map_or_else(|| call.forward(), |stream| read(call, stream));
    call.log(|log| {
        if stream.is_none() {
            log.read(call.first(), extent(call.first(), ANY));
        }
        log.read(call.arguments[at], format.len());
        log_values(log, Format(format), list, result as i32);
    });
    result
}

/// Ends after the last of the `assigned` values. Whether a `%n` after that was reached is known
/// only if nothing that could fail lies between.
fn log_values(log: &Log, mut format: Format, list: List, mut assigned: i32) -> Option<()> {
    let mut unnumbered = 0..;
    while assigned > 0 || assigned == 0 && format.0.trim_ascii_start().starts_with(b"%n") {
        format.next_directive()?;
        let position = format.position();
        let mut is_skipped = false;
        loop {
            is_skipped |= format.0.first() == Some(&b'*');
            if !format.take(b"*'I") {
                break;
            }
        }
        let (width, allocates) = (format.number(), format.take(b"m"));
        let (length, conversion) = (format.length(), format.byte()?);
        if conversion == b'[' {
            format.take(b"^");
            format.take(b"]");
            while format.byte()? != b']' {}
        }
        if is_skipped || conversion == b'%' {
            continue;
        }
        let (index, mut list) = (position.or_else(|| unnumbered.next())?, list);
        // SAFETY: all arguments are pointers, and the call has stored through this one.
        let mut place = (0..=index).map(|_| unsafe { list.next_integer() }).last()?;
        if allocates {
            log.write_to(place, 8);
            // SAFETY: the call has stored the address of a new block there.
            place = unsafe { peek(place) };
        }
        let is_wide = length == Length::Long || conversion.is_ascii_uppercase();
        let size = match conversion.to_ascii_lowercase() {
            b'b' | b'd' | b'i' | b'n' | b'o' | b'u' | b'x' => length.integer_bytes(),
            b'a' | b'e' | b'f' | b'g' => [4, 4, 4, 8, 10][length as usize],
            b'p' => 8,
            b'c' => width
                .unwrap_or(1)
                .saturating_mul(if is_wide { 4 } else { 1 }),
            b's' | b'[' if is_wide => wide_extent(place, ANY),
            b's' | b'[' => extent(place, ANY),
            _ => return None,
        };
        log.write_to(place, size);
        assigned -= i32::from(conversion != b'n');
    }
    Some(())
}
