//! Describes what a function does to memory, so that most hooks are one line of a table.

use super::strings::{ANY, extent};
use crate::call::{Call, Original, peek};
use crate::hooks::io::transfers::Address;
use crate::hooks::io::{Endpoint, has_read_path, looked_up};
use crate::thread::Log;
use crate::wire::Kind;

/// Stands for the result where an argument's index is expected.
pub const RESULT: usize = 6;

/// How a function tells that it has succeeded.
#[derive(Clone, Copy)]
pub enum Success {
    Always,
    Zero,
    NotNegative,
    NotNull,
}

#[derive(Clone, Copy)]
pub enum Size {
    Bytes(usize),
    /// As many items as an argument says, and the bytes of each.
    Items(usize, usize),
    /// The product of two arguments.
    Product(usize, usize),
    /// A string with its end.
    Text,
    /// As `Text`, but at most as many bytes as an argument says.
    TextUpTo(usize),
    WideText,
    WideTextUpTo(usize),
}

/// The numbers are the indices of arguments. A null pointer has no effect.
#[derive(Clone, Copy)]
pub enum Effect {
    Reads(usize, Size),
    Writes(usize, Size),
    /// Fills so many bytes of a static buffer with this name, and returns it.
    Returns(&'static str, usize),
    /// Learns whether there is a file at this path.
    Path(usize),
    Descriptor(usize),
    /// Fills a buffer whose length the next argument points to.
    Fills(usize),
    /// Learns how much there is to read from a descriptor.
    Polls(usize),
    /// Depends on more than is recorded, so the critical sections around it keep their place.
    Unseen,
}

/// The bytes of a wide string with its end, up to a limit in letters.
pub fn wide_extent(string: usize, limit: usize) -> usize {
    // SAFETY: the program passed this string, with this limit, to a function that reads as far.
    let end = (0..limit).find(|at| unsafe { peek::<u32>(string + 4 * at) } == 0);
    4 * end.map_or(limit, |at| at + 1)
}

/// Makes the call and logs its effects. One that fails has only looked at its path and descriptor.
#[inline(never)]
pub fn apply(call: &Call, success: Success, effects: &[Effect]) -> usize {
    let mut filled = None;
    for effect in effects {
        match *effect {
            Effect::Descriptor(at) => call.log(|log| _ = Endpoint::used(log, call.arguments[at])),
            Effect::Fills(at) => filled = Some(Address::before(call, at)),
            Effect::Unseen => {
                let function = call.original.map_or(0, Original::address);
                call.log(|log| log.event(Kind::Unseen, function));
            }
            _ => {}
        }
    }
    let result = call.forward();
    let has_succeeded = match success {
        Success::Always => true,
        Success::Zero => result as i32 == 0,
        Success::NotNegative => result as i32 >= 0,
        Success::NotNull => result != 0,
    };
    let value = |at: usize| call.arguments.get(at).copied().unwrap_or(result);
    let touch = |log: &Log, at: usize, size: Size, writes: bool| {
        let start = value(at);
        let size = match size {
            _ if start == 0 => return,
            Size::Bytes(bytes) => bytes,
            Size::Items(count, bytes) => value(count) as u32 as usize * bytes,
            Size::Product(count, bytes) => value(count).saturating_mul(value(bytes)),
            Size::Text => extent(start, ANY),
            Size::TextUpTo(limit) => extent(start, value(limit).min(ANY)),
            Size::WideText => wide_extent(start, ANY),
            Size::WideTextUpTo(limit) => wide_extent(start, value(limit)),
        };
        match writes {
            true => log.write_to(start, size),
            false => log.read(start, size),
        }
    };
    call.log(|log| {
        for effect in effects {
            match *effect {
                Effect::Path(at) if has_read_path(has_succeeded) => looked_up(log, value(at)),
                _ if !has_succeeded => {}
                Effect::Reads(at, size) => touch(log, at, size, false),
                Effect::Writes(at, size) => touch(log, at, size, true),
                Effect::Returns(name, size) => {
                    log.tick();
                    log.text(name.as_bytes());
                    log.event_with(Kind::Buffer, result, size);
                    log.write_to(result, size);
                }
                Effect::Fills(_) => filled.into_iter().for_each(|it| it.written(log)),
                Effect::Polls(at) => Endpoint::of(value(at)).log(log, Kind::Ready),
                Effect::Path(_) | Effect::Descriptor(_) | Effect::Unseen => {}
            }
        }
    });
    result
}
