//! Descriptors: their lives, the hand-offs through them, and the buffers that those use.

mod opening;
mod readiness;
pub mod streams;
pub mod transfers;

use crate::call::Call;
use crate::sys::{self, Status};
use crate::thread::{self, Log};
use crate::wire::{CHANNEL_KIND, Kind, channel};

pub use opening::{close, has_read_path, looked_up};

/// A descriptor, and what it refers to at one moment.
#[derive(Clone, Copy)]
pub struct Endpoint {
    number: u32,
    /// 0 if the descriptor is not open.
    channel: usize,
}

const UNNUMBERED: u32 = u32::MAX;

impl Endpoint {
    const NONE: Self = Self::unnumbered(0);

    pub const fn unnumbered(channel: usize) -> Self {
        let number = UNNUMBERED;
        Self { number, channel }
    }

    pub fn named(name: usize) -> Self {
        Self::unnumbered(channel::NAMED | name & !CHANNEL_KIND)
    }

    pub fn of(descriptor: usize) -> Self {
        if (descriptor as i32) < 0 || is_in_vfork_child() {
            return Self::NONE;
        }
        let number = descriptor as u32;
        let channel = Status::of_descriptor(number as usize).map_or(0, |status| {
            let kind = match status.file_type() {
                0o010_000 => channel::PIPE,
                0o020_000 => channel::DEVICE,
                0o140_000 => channel::SOCKET,
                _ => channel::FILE,
            };
            kind | status.identity() as usize & !CHANNEL_KIND
        });
        Self { number, channel }
    }

    /// Logs that the program uses a descriptor.
    pub fn used(log: &Log, descriptor: usize) -> Self {
        let endpoint = Self::of(descriptor);
        endpoint.log(log, Kind::Use);
        endpoint
    }

    /// As [`Self::used`], before a call that may block.
    fn before(call: &Call, descriptor: usize) -> Self {
        let mut endpoint = Self::NONE;
        call.log(|log| endpoint = Self::used(log, descriptor));
        endpoint
    }

    fn kind(self) -> usize {
        self.channel & CHANNEL_KIND
    }

    #[inline(never)]
    pub fn log(self, log: &Log, kind: Kind) {
        let is_news = match kind {
            Kind::Send | Kind::Receive => self.channel != 0 && self.kind() != channel::DEVICE,
            Kind::Ready => self.kind() != channel::DEVICE,
            _ => self.number != UNNUMBERED,
        };
        if !is_news {
            return;
        }
        if matches!(kind, Kind::Send | Kind::Receive | Kind::Ready) {
            self.link(log);
        }
        log.stamped(kind, self.channel, self.number as usize);
        if kind == Kind::Open
            && self.kind() == channel::FILE
            && let Some(generation) = sys::file_generation(self.number as usize)
        {
            log.stamped(Kind::Generation, self.channel, generation as usize);
        }
    }

    /// A call has just failed. That may show that another thread has closed or shut down an end.
    fn failed(self, call: &Call) {
        const EPIPE: i32 = 32;
        const ECONNRESET: i32 = 104;
        const ENOTCONN: i32 = 107;
        if self.channel != 0 && matches!(sys::errno(), EPIPE | ECONNRESET | ENOTCONN) {
            call.log(|log| self.log(log, Kind::Ready));
        }
    }

    /// The two ends of a TCP connection know each other by their ports.
    fn link(self, log: &Log) {
        if self.kind() == channel::SOCKET
            && let Some([a, b]) = sys::tcp_ports(self.number as usize)
        {
            let ports = usize::from(a.min(b)) << 16 | usize::from(a.max(b));
            log.stamped(Kind::Link, self.channel, channel::TCP | ports);
        }
    }
}

intercept! {
    vfork => "vfork";
}

fn vfork(_: &Call) -> Option<usize> {
    thread::locals().vfork_parent.set(sys::process_id());
    None
}

/// Such a child writes to its parent's log, but has descriptors of its own.
fn is_in_vfork_child() -> bool {
    let parent = &thread::locals().vfork_parent;
    if parent.get() != 0 && parent.get() == sys::process_id() {
        parent.set(0);
    }
    parent.get() != 0
}
