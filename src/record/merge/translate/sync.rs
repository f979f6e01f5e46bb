//! Locks, condition variables, semaphores and barriers. A use of one is also a read of its first
//! byte, which races with its initialisation, its destruction and the freeing of its memory.

use std::sync::atomic::Ordering::Acquire;

use super::{ADDRESS_LIMIT, Translator};
use crate::record::merge::output::At;
use crate::record::merge::signals::{hand_over, keep_order};
use crate::record::merge::stream::{Event, Stream};
use crate::record::protocol::wire::{ANNOTATED, Kind, SHARED, TRY};
use crate::trace::recorded::{self, ADDRESSES, Tag};

fn is_annotated(event: Event) -> bool {
    event.argument as usize & ANNOTATED != 0
}

impl Translator {
    #[inline]
    pub(super) fn forget_syncs(&mut self, start: u64, end: u64) {
        self.libraries.forget(start, end);
        while let Some((&key, _)) = self.syncs.range(2 * start..2 * end).next() {
            self.syncs.remove(&key);
        }
    }

    #[inline]
    fn sync(&mut self, address: u64, annotated: bool) -> u32 {
        let address = address % ADDRESS_LIMIT;
        let key = 2 * address + u64::from(annotated);
        self.syncs.get(&key).copied().unwrap_or_else(|| {
            self.globals.prepare(&mut self.out, address, 1);
            *(self.syncs.entry(key)).or_insert(self.out.sync(ADDRESSES, address))
        })
    }

    pub(super) fn reset(&mut self, address: u64, argument: u64) {
        self.forget_syncs(address % ADDRESS_LIMIT, address % ADDRESS_LIMIT + 1);
        if let Some(count) = argument.checked_sub(1) {
            let sync = self.sync(address, false);
            self.semaphores.entry(sync).or_default().initial = count;
            self.barriers.entry(sync).or_default().size = count;
        }
    }

    pub(super) fn overwrite(&mut self, event: Event, mut at: At, instrumented: bool) {
        if self.counts(event, at, instrumented) {
            if event.kind == Kind::Destroy {
                at = self.within(at, "destroy");
            }
            self.touch(at, recorded::Kind::Write, event.address, 1);
        }
    }

    #[inline]
    fn read_object(&mut self, event: Event, at: At, instrumented: bool) -> bool {
        let counts = self.counts(event, at, instrumented);
        if counts {
            self.touch(at, recorded::Kind::Read, event.address, 1);
        }
        counts
    }

    /// Leaves the read out if all that follows the thread's last read of this lock follows this one
    /// too. That is so until the thread signals or uses another lock, or another thread takes this.
    #[inline]
    fn read_lock(&mut self, event: Event, at: At, instrumented: bool, lock: u32) {
        if self.threads.state(at.thread).read_lock != Some(lock) {
            let is_read = !is_annotated(event) && self.read_object(event, at, instrumented);
            self.threads.state(at.thread).read_lock = is_read.then_some(lock);
        }
    }

    #[inline]
    pub(super) fn acquire(&mut self, event: Event, at: At, instrumented: bool) {
        let lock = self.sync(event.address, is_annotated(event));
        let state = self.threads.state(at.thread);
        let ends_wait = state.waiting.take().is_some();
        if state.ignore_sync > 0 {
            return state.ignored_locks.push(lock);
        }
        if self.acquirers.len() <= lock as usize {
            self.acquirers.resize(lock as usize + 1, u32::MAX);
        }
        if std::mem::replace(&mut self.acquirers[lock as usize], at.thread) != at.thread {
            state.read_lock = None;
        }
        self.read_lock(event, at, instrumented, lock);
        let tag = match (event.kind, event.argument as usize & TRY) {
            (Kind::Acquire, 0) => Tag::Acquire,
            (Kind::Acquire, _) => Tag::TryAcquire,
            (_, 0) => Tag::SharedAcquire,
            _ => Tag::TrySharedAcquire,
        };
        self.locks.acquire(&mut self.out, at, lock, tag);
        // What a library keeps under its own lock is not recorded.
        if !instrumented && !ends_wait {
            self.locks.unseen(&mut self.out, at);
        }
    }

    #[inline]
    pub(super) fn release(&mut self, event: Event, at: At, instrumented: bool) {
        let lock = self.sync(event.address, is_annotated(event));
        let ignored = &mut self.threads.state(at.thread).ignored_locks;
        if let Some(index) = ignored.iter().rposition(|&it| it == lock) {
            ignored.remove(index);
            return;
        }
        self.read_lock(event, at, instrumented, lock);
        if self.stacks.are_watched {
            (self.stacks).release(&mut self.locks, &mut self.out, at, lock);
        }
        self.locks.release(&mut self.out, at, lock);
    }

    /// Writes the acquire that the stream's thread was blocked in when the run ended, if any.
    pub fn end_stream(&mut self, stream: &mut Stream) {
        let header = stream.log.header().filter(|_| stream.waiting() == 0);
        let Some((header, thread)) = header.zip(stream.thread) else {
            return;
        };
        let [address, call, stack] =
            [&header.awaited, &header.awaited_at, &header.awaited_stack].map(|it| it.load(Acquire));
        let key = 2 * (address % ADDRESS_LIMIT) + (call & ANNOTATED as u64);
        let lock = self.syncs.get(&key).filter(|_| address != 0);
        let Some(&lock) = lock.filter(|_| self.threads.state(thread).ignore_sync == 0) else {
            return;
        };
        // A signal handler may have ended the program on top of the call.
        stream.context.jump_to(stack);
        let (site, _) = self.sites.of(&mut self.out, &stream.context, call >> 2);
        let shared = call & SHARED as u64 != 0;
        (self.locks).blocked(&mut self.out, At { thread, site }, lock, shared);
    }

    pub(super) fn busy(&mut self, event: Event, at: At, instrumented: bool, streams: &[Stream]) {
        let lock = self.sync(event.address, is_annotated(event));
        self.read_lock(event, at, instrumented, lock);
        if !self.locks.busy(&mut self.out, at, lock) {
            let rivals = (streams.iter()).filter(|it| it.is_about_to_acquire(event.address));
            for thread in rivals.filter_map(|stream| stream.thread) {
                keep_order(&mut self.out, lock, At::nowhere(thread), at.thread);
            }
        }
    }

    pub(super) fn condition(&mut self, event: Event, at: At, instrumented: bool) {
        // The variable may be gone by now, so the thread's wait tells which it was.
        if event.kind == Kind::Wake {
            if let Some((sync, since)) = self.threads.state(at.thread).waiting
                && let Some(channel) = self.channels.get(&sync)
            {
                channel.receive_since(&mut self.out, at, Tag::Wake, since);
            }
            return;
        }
        self.read_object(event, at, instrumented);
        let (sync, out) = (self.sync(event.address, false), &mut self.out);
        if event.kind == Kind::Signal {
            let post = out.post(at.thread, at.site, sync);
            self.channels.entry(sync).or_default().add(at.thread, post);
        } else {
            self.threads.state(at.thread).waiting = Some((sync, out.last_post()));
            out.act(at.thread, Tag::Wait, at.site, sync);
        }
    }

    pub(super) fn signal(&mut self, event: Event, at: At, instrumented: bool) {
        let state = self.threads.state(at.thread);
        match event.kind {
            Kind::Publish | Kind::Collect if state.ignore_sync > 0 => return,
            Kind::Publish | Kind::Collect | Kind::Initialise => {}
            Kind::Depart => {
                if let Some(sync) = state.barrier.take() {
                    self.barriers
                        .entry(sync)
                        .or_default()
                        .depart(&mut self.out, at, sync);
                }
                return;
            }
            _ => _ = self.read_object(event, at, instrumented),
        }
        let (sync, out) = (self.sync(event.address, false), &mut self.out);
        match event.kind {
            Kind::Publish => {
                let post = out.post(at.thread, at.site, sync);
                self.channels.entry(sync).or_default().add(at.thread, post);
            }
            Kind::Collect => self.channels.entry(sync).or_default().collect(out, at),
            Kind::SemaphorePost => self.semaphores.entry(sync).or_default().post(out, at, sync),
            Kind::SemaphoreWait => self.semaphores.entry(sync).or_default().wait(out, at, sync),
            Kind::SemaphoreProbe => out.act(at.thread, Tag::Probe, at.site, sync),
            Kind::SemaphoreEmpty => out.act(at.thread, Tag::FailedWait, at.site, sync),
            Kind::Arrive => {
                self.threads.state(at.thread).barrier = Some(sync);
                self.barriers.entry(sync).or_default().arrive(out, at, sync);
            }
            // An earlier attempt has thrown or been cancelled, which C++ makes a synchronisation.
            Kind::Initialise => {
                if let Some(thread) = self.initialisers.insert(sync, at.thread) {
                    hand_over(out, sync, At::nowhere(thread), at.thread);
                }
            }
            _ => {}
        }
    }
}
