//! From the runtime's events, in their merged order, to the records of a trace.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::locks::Locks;
use super::memory::{Memory, named};
use super::signals::{Barrier, Channel, Descriptors, Semaphore, hand_over};
use super::sites::{Module, Sites};
use super::stream::{Context, Event, Stream};
use super::threads::Threads;
use super::{At, Binaries, Out};
use crate::record::wire::Kind;
use crate::trace::recorded::{Class, Extent, Tag};

/// No address is larger. A wild pointer beyond it crashed the program.
const ADDRESS_LIMIT: u64 = 1 << 57;

pub struct Translator<'a> {
    pub out: Out,
    binaries: &'a mut Binaries,
    pub sites: Sites,
    pub threads: Threads,
    /// Every file that was loaded. The executable comes first.
    pub modules: Vec<PathBuf>,
    /// Those that have been removed or replaced since.
    pub lost: BTreeSet<String>,
    memory: Memory,
    locks: Locks,
    /// By object, offset and whether it is an annotated lock.
    syncs: FxHashMap<(u32, u64, bool), u32>,
    channels: FxHashMap<u32, Channel>,
    semaphores: FxHashMap<u32, Semaphore>,
    barriers: FxHashMap<u32, Barrier>,
    /// By once-flag: the last thread to start its initialiser.
    initialisers: FxHashMap<u32, u32>,
    descriptors: Descriptors,
    io: u32,
    /// The last event, if it was a read.
    last_read: Option<(At, Tag, Extent)>,
}

impl<'a> Translator<'a> {
    pub fn new(mut out: Out, binaries: &'a mut Binaries) -> Self {
        let [io, order] = ["io", "thread"].map(|name| {
            let object = named(&mut out, name);
            out.sync(object, 0)
        });
        Self {
            out,
            binaries,
            sites: Sites::default(),
            threads: Threads::new(order),
            modules: Vec::new(),
            lost: BTreeSet::new(),
            memory: Memory::new(),
            locks: Locks::default(),
            syncs: FxHashMap::default(),
            channels: FxHashMap::default(),
            semaphores: FxHashMap::default(),
            barriers: FxHashMap::default(),
            initialisers: FxHashMap::default(),
            descriptors: Descriptors::default(),
            io,
            last_read: None,
        }
    }

    /// Translates an event of the stream with this index.
    #[inline]
    pub fn translate(&mut self, event: Event, streams: &mut [Stream], index: usize) {
        let stream = &mut streams[index];
        if matches!(event.kind, Kind::Start | Kind::Adopt | Kind::Resume) {
            stream.thread = Some(self.threads.attach(&mut self.out, event));
            if event.kind != Kind::Resume {
                stream.context = Context::default();
            }
            return;
        }
        let (Some(thread), context) = (stream.thread, &mut stream.context) else {
            return;
        };
        self.threads.note_activity(thread);
        if event.kind == Kind::Unseen {
            context.last_code = event.code;
            if !self.locks.holds_unmarked(thread) {
                return;
            }
        }
        let (site, instrumented) = self.sites.of(&mut self.out, context, event.code);
        let at = At { thread, site };
        let tag = match event.kind {
            Kind::Read => Tag::Read,
            Kind::Write => Tag::Write,
            // A library may have made sure with its own atomics that nobody uses the block.
            Kind::Free if !instrumented => return,
            Kind::Free => Tag::Write,
            Kind::AtomicRead => Tag::AtomicRead,
            Kind::AtomicWrite => Tag::AtomicWrite,
            Kind::AtomicUpdate => Tag::AtomicUpdate,
            _ => {
                self.last_read = None;
                return match event.kind {
                    Kind::Busy => self.busy(event, at, streams),
                    _ => self.other(event, at, instrumented, &context.text),
                };
            }
        };
        self.access(event, at, tag);
    }

    #[inline]
    fn access(&mut self, event: Event, at: At, tag: Tag) {
        let state = self.threads.state(at.thread);
        if state.inside_lock > 0 {
            return;
        }
        if tag == Tag::Read && state.ignore_reads > 0
            || tag == Tag::Write && state.ignore_writes > 0
        {
            return self.locks.unseen(&mut self.out, at);
        }
        let (mut address, mut size) = (event.address, event.argument);
        while size > 0 && address < ADDRESS_LIMIT {
            let extent = self.memory.extent(&mut self.out, address, size);
            // A spinning thread repeats one read with nothing in between, which adds nothing.
            let read = matches!(tag, Tag::Read | Tag::AtomicRead).then_some((at, tag, extent));
            if read.is_none() || read != self.last_read {
                self.out.access(at.thread, tag, at.site, extent);
            }
            self.last_read = read;
            (address, size) = (address + extent.size, size - extent.size);
        }
    }

    #[inline]
    fn sync(&mut self, address: u64, annotated: bool) -> u32 {
        let place = (self.memory).extent(&mut self.out, address % ADDRESS_LIMIT, 1);
        let sync = self.syncs.entry((place.object, place.offset, annotated));
        *sync.or_insert_with(|| self.out.sync(place.object, place.offset))
    }

    fn busy(&mut self, event: Event, at: At, streams: &[Stream]) {
        let lock = self.sync(event.address, event.argument != 0);
        if !self.locks.busy(&mut self.out, at, lock) {
            let rivals = (streams.iter()).filter(|it| it.is_about_to_acquire(event.address));
            for thread in rivals.filter_map(|stream| stream.thread) {
                hand_over(&mut self.out, lock, At { thread, site: 0 }, at.thread);
            }
        }
    }

    #[inline]
    fn other(&mut self, event: Event, at: At, instrumented: bool, text: &[u8]) {
        let (address, argument, out) = (event.address, event.argument, &mut self.out);
        let state = self.threads.state(at.thread);
        let switch = |depth: &mut u32| match address {
            0 => *depth = depth.saturating_sub(1),
            _ => *depth += 1,
        };
        match event.kind {
            Kind::Acquire | Kind::AcquireShared => {
                let ends_wait = state.waiting.take().is_some();
                let (lock, out) = (self.sync(address, argument != 0), &mut self.out);
                (self.locks).acquire(out, at, lock, event.kind == Kind::AcquireShared);
                // What a library keeps under its own lock is not recorded.
                if !instrumented && !ends_wait {
                    self.locks.unseen(out, at);
                }
            }
            Kind::Release => {
                let lock = self.sync(address, argument != 0);
                self.locks.release(&mut self.out, at, lock);
            }
            Kind::Unseen => self.locks.unseen(out, at),
            Kind::Allocate => self
                .memory
                .allocate(address, argument, Class::Heap, at.site),
            Kind::Stack => (self.memory).allocate(address, argument, Class::Stack, at.thread),
            Kind::Benign if argument > 0 && address < ADDRESS_LIMIT => {
                let extent = self
                    .memory
                    .extent(out, address, argument.min(ADDRESS_LIMIT));
                out.benign(extent);
            }
            Kind::Reset => self.reset(address, argument),
            Kind::Wake => {
                if let Some((sync, since)) = state.waiting
                    && let Some(channel) = self.channels.get(&sync)
                {
                    channel.receive_since(out, at, Tag::Wake, since);
                }
            }
            Kind::Depart => {
                if let Some(sync) = state.barrier.take() {
                    self.barriers.entry(sync).or_default().depart(out, at, sync);
                }
            }
            Kind::Send => self.descriptors.send(out, at, self.io, address),
            Kind::Receive => self.descriptors.receive(out, at, self.io, address),
            Kind::Poll => self.descriptors.poll(out, at),
            Kind::Fork => {
                let function = self.sites.function(argument).unwrap_or_default();
                self.threads.fork(out, at, address, &function);
            }
            Kind::Joining | Kind::Joined | Kind::Interrupt | Kind::Name => {
                self.threads.on_handle(out, at, event, text);
            }
            Kind::Module => self.load(Path::new(OsStr::from_bytes(text)), address, argument),
            Kind::IgnoreReads => switch(&mut state.ignore_reads),
            Kind::IgnoreWrites => switch(&mut state.ignore_writes),
            Kind::InsideLock => switch(&mut state.inside_lock),
            Kind::Benign => {}
            _ => self.signal(event, at),
        }
    }

    fn signal(&mut self, event: Event, at: At) {
        let (sync, out) = (self.sync(event.address, false), &mut self.out);
        match event.kind {
            Kind::Publish => {
                let post = out.post(at.thread, at.site, sync);
                self.channels.entry(sync).or_default().add(at.thread, post);
            }
            Kind::Collect => self.channels.entry(sync).or_default().collect(out, at),
            Kind::Wait => {
                self.threads.state(at.thread).waiting = Some((sync, out.last_post()));
                out.event(at.thread, Tag::Wait, at.site, sync);
            }
            Kind::SemaphorePost => self.semaphores.entry(sync).or_default().post(out, at, sync),
            Kind::SemaphoreWait => self.semaphores.entry(sync).or_default().wait(out, at, sync),
            Kind::SemaphoreProbe => out.event(at.thread, Tag::Probe, at.site, sync),
            Kind::Arrive => {
                self.threads.state(at.thread).barrier = Some(sync);
                self.barriers.entry(sync).or_default().arrive(out, at, sync);
            }
            // An earlier attempt has thrown or been cancelled.
            Kind::Initialise => {
                if let Some(thread) = self.initialisers.insert(sync, at.thread) {
                    hand_over(out, sync, At { thread, site: 0 }, at.thread);
                }
            }
            _ => {}
        }
    }

    fn reset(&mut self, address: u64, argument: u64) {
        let place = (self.memory).extent(&mut self.out, address % ADDRESS_LIMIT, 1);
        for annotated in [false, true] {
            self.syncs.remove(&(place.object, place.offset, annotated));
        }
        if let Some(count) = argument.checked_sub(1) {
            let sync = self.sync(address, false);
            self.semaphores.entry(sync).or_default().initial = count;
            self.barriers.entry(sync).or_default().size = count;
        }
    }

    fn load(&mut self, path: &Path, bias: u64, stamp: u64) {
        if !self.modules.iter().any(|known| known == path) {
            self.modules.push(path.to_owned());
        }
        let Some(binary) = self.binaries.open(path).filter(|it| it.stamp == stamp) else {
            self.lost.insert(path.to_string_lossy().into_owned());
            return;
        };
        let module = Module { binary, bias };
        if self.sites.load(&module) {
            self.memory.load(module);
        }
    }
}
