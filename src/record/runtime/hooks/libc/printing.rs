//! The `printf` family: reads of its format and each `%s`, and writes of each `%n` and its buffer.

use super::effects::wide_extent;
use super::format::{Format, Length};
use super::strings::{ANY, extent};
use crate::call::registers::List;
use crate::call::{Call, peek, text};
use crate::hooks::heap::log_block;
use crate::hooks::io::Endpoint;
use crate::hooks::io::streams::{flushing, standard_output};
use crate::thread::Log;
use crate::wire::Kind;

/// Directives that use later arguments are passed over.
const ARGUMENTS: usize = 64;

formatted! {
    |call, at| to_stream(call, at, standard_output()), 0 => "printf" "vprintf";
    |call, at| to_stream(call, at, standard_output()), 1 => "__printf_chk" "__vprintf_chk";
    |call, at| to_stream(call, at, call.first()), 1 => "fprintf" "vfprintf";
    |call, at| to_stream(call, at, call.first()), 2 => "__fprintf_chk" "__vfprintf_chk";
    to_descriptor, 1 => "dprintf" "vdprintf";
    to_descriptor, 2 => "__dprintf_chk" "__vdprintf_chk";
    |call, at| to_buffer(call, at, ANY), 1 => "sprintf" "vsprintf";
    |call, at| to_buffer(call, at, ANY), 3 => "__sprintf_chk" "__vsprintf_chk";
    |call, at| to_buffer(call, at, call.arguments[1]), 2 => "snprintf" "vsnprintf";
    |call, at| to_buffer(call, at, call.arguments[1]), 4 => "__snprintf_chk" "__vsnprintf_chk";
    to_block, 1 => "asprintf" "vasprintf";
    to_block, 2 => "__asprintf_chk" "__vasprintf_chk";
    |call, at| to_buffer(call, at, 0), 1 => "syslog" "vsyslog";
    |call, at| to_buffer(call, at, 0), 2 => "__syslog_chk" "__vsyslog_chk";
}

fn to_stream(call: &Call, at: usize, stream: usize) -> usize {
    call.log(|log| {
        log_arguments(log, call, at);
        flushing(log, stream);
    });
    call.forward()
}

fn to_descriptor(call: &Call, at: usize) -> usize {
    call.log(|log| {
        log_arguments(log, call, at);
        Endpoint::used(log, call.first()).log(log, Kind::Send);
    });
    call.forward()
}

#[inline(never)]
fn to_buffer(call: &Call, at: usize, room: usize) -> usize {
    call.log(|log| log_arguments(log, call, at));
    let result = call.forward();
    if let Ok(length) = usize::try_from(result as i32) {
        call.log(|log| log.write_to(call.first(), room.min(length + 1)));
    }
    result
}

fn to_block(call: &Call, at: usize) -> usize {
    let result = to_buffer(call, at, 0);
    if let Ok(length) = usize::try_from(result as i32) {
        // SAFETY: the call has just stored the block's address there.
        let block = log_block(call, unsafe { peek(call.first()) });
        call.log(|log| {
            log.write_to(block, length + 1);
            log.write_to(call.first(), 8);
        });
    }
    result
}

/// How an argument is passed.
#[derive(Clone, Copy)]
enum Class {
    Integer,
    Double,
    LongDouble,
}

#[derive(Clone, Copy)]
enum Precision {
    Given(usize),
    Argument(usize),
}

/// The numbers are the indices of arguments.
struct Directive {
    width: Option<usize>,
    precision: Precision,
    length: Length,
    conversion: u8,
    value: Option<(usize, Class)>,
}

/// Ends at a conversion that is not known, because nobody can tell which arguments it takes.
fn directives(format: &[u8]) -> impl Iterator<Item = Directive> {
    let (mut format, mut unnumbered) = (Format(format), 0..);
    core::iter::from_fn(move || {
        format.next_directive()?;
        let position = format.position();
        while format.take(b"-+ #0'I") {}
        let mut star = |format: &mut Format| {
            format
                .take(b"*")
                .then(|| format.position().or_else(|| unnumbered.next()))?
        };
        let width = star(&mut format);
        format.number();
        let precision = match format.take(b".").then(|| star(&mut format)) {
            Some(Some(index)) => Precision::Argument(index),
            Some(None) => Precision::Given(format.number().unwrap_or(0)),
            None => Precision::Given(ANY),
        };
        let (length, conversion) = (format.length(), format.byte()?);
        let class = match conversion.to_ascii_lowercase() {
            b'%' | b'm' => None,
            b'b' | b'c' | b'd' | b'i' | b'n' | b'o' | b'p' | b's' | b'u' | b'x' => {
                Some(Class::Integer)
            }
            b'a' | b'e' | b'f' | b'g' if length == Length::Longest => Some(Class::LongDouble),
            b'a' | b'e' | b'f' | b'g' => Some(Class::Double),
            _ => return None,
        };
        let value = class.and_then(|class| Some((position.or_else(|| unnumbered.next())?, class)));
        Some(Directive {
            width,
            precision,
            length,
            conversion,
            value,
        })
    })
}

/// The integers and pointers among the arguments, as far as the format tells how they are passed.
fn integers(format: &[u8], mut list: List) -> [Option<usize>; ARGUMENTS] {
    let mut classes = [None; ARGUMENTS];
    for directive in directives(format) {
        let precision = match directive.precision {
            Precision::Argument(index) => Some(index),
            Precision::Given(_) => None,
        };
        let stars = [directive.width, precision].into_iter().flatten();
        for (index, class) in stars.map(|it| (it, Class::Integer)).chain(directive.value) {
            if let Some(place) = classes.get_mut(index) {
                *place = Some(class);
            }
        }
    }
    let mut values = [None; ARGUMENTS];
    for (value, class) in values
        .iter_mut()
        .zip(classes.into_iter().map_while(|it| it))
    {
        match class {
            // SAFETY: the format says so, and libc relies on it too.
            Class::Integer => *value = Some(unsafe { list.next_integer() }),
            Class::Double => list.skip_double(),
            Class::LongDouble => list.skip_long_double(),
        }
    }
    values
}

#[inline(never)]
fn log_arguments(log: &Log, call: &Call, at: usize) {
    // SAFETY: the program passed this format, and this list after it.
    let (format, list) = unsafe { (text(call.arguments[at]), peek(call.arguments[at + 1])) };
    log.read(call.arguments[at], format.len());
    let mut pointers = directives(format)
        .filter(|it| matches!(it.conversion, b's' | b'S' | b'n'))
        .peekable();
    if pointers.peek().is_none() {
        return;
    }
    let integers = integers(format, list);
    let integer = |index: usize| integers.get(index).copied().flatten();
    for directive in pointers {
        let limit = match directive.precision {
            Precision::Given(limit) => Some(limit),
            Precision::Argument(index) => {
                integer(index).map(|it| usize::try_from(it as i32).unwrap_or(ANY))
            }
        };
        let (Some(start @ 1..), Some(limit)) =
            (directive.value.and_then(|it| integer(it.0)), limit)
        else {
            continue;
        };
        match (directive.conversion, directive.length) {
            (b'n', length) => log.write_to(start, length.integer_bytes()),
            (b's', Length::Plain) => log.read(start, extent(start, limit.min(ANY))),
            // The limit counts bytes of output, and a letter may take four.
            _ => log.read(start, wide_extent(start, limit / 4)),
        }
    }
}
