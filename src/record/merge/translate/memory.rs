//! Accesses, and the blocks that they go to.

use super::{ADDRESS_LIMIT, Translator};
use crate::record::merge::output::At;
use crate::record::merge::stream::Event;
use crate::record::protocol::wire::ORDER_SHIFT;
use crate::trace::recorded::{Access, Class, Kind, Object, Span, Visitor};

const RELAXED: u64 = 1;

impl Translator {
    #[inline]
    pub(super) fn access(&mut self, at: At, kind: Kind, address: u64, argument: u64) {
        self.access_as(at, kind, address, argument, 0);
    }

    /// An access that is [`Access::INCIDENTAL`].
    #[inline]
    pub(super) fn touch(&mut self, at: At, kind: Kind, address: u64, size: u64) {
        self.access_as(at, kind, address, size, Access::INCIDENTAL);
    }

    /// `mark` takes the place of the memory order if the access is plain.
    #[inline]
    fn access_as(&mut self, at: At, kind: Kind, address: u64, argument: u64, mark: u8) {
        let state = self.threads.state(at.thread);
        if state.inside_lock > 0 {
            return;
        }
        let (size, order) = match kind.is_atomic() {
            false if state.ignore_accesses > 0 => return self.locks.unseen(&mut self.out, at),
            false => (argument, mark.into()),
            true if state.ignore_sync > 0 => (argument % (1 << ORDER_SHIFT), RELAXED),
            true => (argument % (1 << ORDER_SHIFT), argument >> ORDER_SHIFT),
        };
        if kind.is_atomic() && kind.writes() {
            state.read_lock = None;
        }
        if let Some(span) = self.prepared(address, size) {
            let access = Access {
                span,
                site: at.site,
                kind,
                order: order as u8,
            };
            self.out.access(at.thread, access);
        }
    }

    pub(super) fn free(&mut self, event: Event, at: At) {
        let at = self.within(at, "free");
        self.access(at, Kind::Write, event.address, event.argument);
    }

    pub(super) fn clear(&mut self, event: Event, at: At) {
        let at = self.within(at, "calloc");
        self.touch(at, Kind::Write, event.address, event.argument);
    }

    /// Whether the thread's uses of other threads' stacks matter just now.
    #[inline]
    pub(super) fn is_watched(&self, thread: u32) -> bool {
        self.stacks.are_watched && self.locks.holds_unmarked(thread)
    }

    /// Adds a frame that tells what kind of write this is.
    pub(super) fn within(&mut self, at: At, function: &'static str) -> At {
        let site = self.sites.within(&mut self.out, at.site, function);
        At { site, ..at }
    }

    /// Whether what a call does to a lock or a descriptor counts as an access to it. Other libraries
    /// may order their calls by atomics that are not recorded.
    #[inline]
    pub(super) fn counts(&mut self, event: Event, at: At, instrumented: bool) -> bool {
        (instrumented
            || self
                .standard_library
                .iter()
                .any(|it| it.contains(&event.code)))
            && !self.threads.state(at.thread).is_ignored()
    }

    /// The bytes, with their global variables defined. `None` if they are no memory.
    #[inline]
    pub(super) fn prepared(&mut self, address: u64, size: u64) -> Option<Span> {
        let span = memory(address, size)?;
        self.globals.prepare(&mut self.out, span.start, span.size);
        Some(span)
    }

    /// Memory that is reused is a new object, with new locks in it.
    #[inline]
    pub(super) fn allocate(&mut self, event: Event, class: Class, origin: u32) {
        if let Some(span) = memory(event.address, event.argument) {
            self.globals.remove(span.start..span.end());
            self.forget_syncs(span.start, span.end());
            if class == Class::Stack {
                self.stacks.add(span, origin);
            }
            self.out.block(&block(class, origin, span.size), span.start);
            while let Some((key, sync)) = self.moving.pop() {
                self.syncs.insert(2 * span.start + key, sync);
            }
        }
    }

    /// libc has no symbols for these, so they would be known only by their offsets.
    pub(super) fn name_buffer(&mut self, event: Event, name: &[u8]) {
        if self.buffers.insert(event.address)
            && let Some(span) = self.prepared(event.address, event.argument)
        {
            let object = Object {
                name: String::from_utf8_lossy(name).into(),
                ..block(Class::Other, 0, span.size)
            };
            self.out.block(&object, span.start);
        }
    }

    pub(super) fn start_move(&mut self, event: Event) {
        if let Some(span) = memory(event.address, event.argument) {
            let syncs = self.syncs.range(2 * span.start..2 * span.end());
            self.moving = Vec::from_iter(syncs.map(|(key, &sync)| (key - 2 * span.start, sync)));
            self.forget_syncs(span.start, span.end());
        }
    }
}

#[inline]
fn memory(address: u64, size: u64) -> Option<Span> {
    let size = size.min(ADDRESS_LIMIT.saturating_sub(address));
    (size > 0).then(|| Span::at(address, size))
}

pub fn block(class: Class, origin: u32, size: u64) -> Object {
    Object {
        class,
        name: String::new(),
        origin,
        size,
        shared: false,
    }
}
