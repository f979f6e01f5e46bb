//! `poll`, `select` and `epoll`: a thread follows the sends on just the descriptors that are ready.

use super::Endpoint;
use crate::call::{Call, peek};
use crate::wire::Kind;

/// The events of `poll` and `epoll` that only say that there is room to write.
const OUTPUT: u32 = 0x304;

/// `struct pollfd`.
#[repr(C)]
struct Polled {
    descriptor: u32,
    wanted: u16,
    found: u16,
}

/// `struct epoll_event`.
#[repr(C, packed)]
struct Notice {
    events: u32,
    value: usize,
}

interpose! {
    poll => "poll" "ppoll" "__poll_chk" "__ppoll_chk";
    select => "select" "pselect";
    control => "epoll_ctl";
    wait => "epoll_wait" "epoll_pwait" "epoll_pwait2";
}

fn poll(call: &Call) -> usize {
    let ([list, count, ..], result) = (call.arguments, call.forward());
    if result as i32 > 0 {
        call.log(|log| {
            for entry in (0..count as u32 as usize).map(|at| list + at * size_of::<Polled>()) {
                // SAFETY: the call has just filled this entry.
                let polled = unsafe { peek::<Polled>(entry) };
                if u32::from(polled.found) & !OUTPUT != 0 {
                    Endpoint::of(polled.descriptor as usize).log(log, Kind::Ready);
                }
                log.read(entry, 6);
                log.write_to(entry + 6, 2);
            }
        });
    }
    result
}

fn select(call: &Call) -> usize {
    let ([count, readable, _, exceptional, ..], result) = (call.arguments, call.forward());
    if result as i32 > 0 {
        // The kernel looks at no more descriptors than the process has room for.
        let (count, mut left) = (count as u32 as usize, result as i32);
        let has = |set: usize, descriptor: usize| {
            // SAFETY: the program passed a set of this many bits.
            set != 0 && unsafe { peek::<u8>(set + descriptor / 8) } >> (descriptor % 8) & 1 == 1
        };
        call.log(|log| {
            for descriptor in 0..count {
                if has(readable, descriptor) || has(exceptional, descriptor) {
                    Endpoint::of(descriptor).log(log, Kind::Ready);
                }
                left -= call.arguments[1..4]
                    .iter()
                    .filter(|&&it| has(it, descriptor))
                    .count() as i32;
                if left <= 0 {
                    break;
                }
            }
        });
    }
    result
}

fn control(call: &Call) -> usize {
    const EPOLL_CTL_DEL: i32 = 2;
    let [epoll, operation, descriptor, notice, ..] = call.arguments;
    call.log(|log| {
        let (epoll, watched) = (Endpoint::used(log, epoll), Endpoint::used(log, descriptor));
        let both = (epoll.number as usize) << 32 | watched.number as usize;
        if operation as i32 == EPOLL_CTL_DEL {
            log.stamped(Kind::Unwatch, 0, both);
        } else if notice != 0 && epoll.channel != 0 && watched.channel != 0 {
            watched.link(log);
            log.read(notice, size_of::<Notice>());
            // SAFETY: the program passed this event.
            log.stamped(Kind::Watch, unsafe { peek::<Notice>(notice) }.value, both);
        }
    });
    call.forward()
}

fn wait(call: &Call) -> usize {
    let (epoll, list) = (Endpoint::before(call, call.first()), call.arguments[1]);
    let result = call.forward();
    if let Ok(count @ 1..) = usize::try_from(result as i32) {
        call.log(|log| {
            for at in 0..count {
                // SAFETY: the call has just stored this many events.
                let notice = unsafe { peek::<Notice>(list + at * size_of::<Notice>()) };
                let has_input = usize::from(notice.events & !OUTPUT != 0);
                log.stamped(
                    Kind::Notified,
                    notice.value,
                    (epoll.number as usize) << 32 | has_input,
                );
            }
            log.write_to(list, count * size_of::<Notice>());
        });
    }
    result
}
