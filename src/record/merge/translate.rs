//! From the runtime's events, in their merged order, to the records of a trace.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::globals::Globals;
use super::locks::Locks;
use super::output::{At, Out};
use super::signals::{Barrier, Channel, Descriptors, Semaphore, hand_over};
use super::sites::{Module, Sites};
use super::stream::{Consumer, Context, Event, Stream};
use super::threads::Threads;
use crate::record::program::advice;
use crate::record::program::binary::Binaries;
use crate::record::protocol::wire::{ANNOTATED, Kind, ORDER_SHIFT, TRY};
use crate::trace::recorded::{
    self, ADDRESSES, Access, Class, Definition, Note, Object, Shape, Span, Tag, Visitor,
};

/// No address is larger. A wild pointer beyond it crashed the program.
const ADDRESS_LIMIT: u64 = 1 << 57;

pub struct Translator {
    pub out: Out,
    binaries: Binaries,
    sites: Sites,
    pub threads: Threads,
    /// Every file that was loaded. The executable comes first.
    pub modules: Vec<PathBuf>,
    /// Those that have been removed or replaced since.
    lost: BTreeSet<String>,
    globals: Globals,
    locks: Locks,
    /// By twice the address, plus one for an annotated lock.
    syncs: BTreeMap<u64, u32>,
    channels: FxHashMap<u32, Channel>,
    semaphores: FxHashMap<u32, Semaphore>,
    barriers: FxHashMap<u32, Barrier>,
    /// By once-flag: the last thread to start its initialiser.
    initialisers: FxHashMap<u32, u32>,
    descriptors: Descriptors,
    io: u32,
}

/// The kind and the size of the accesses that the compiler's hooks log.
#[inline(always)]
fn plain_access(kind: Kind) -> Option<(recorded::Kind, u64)> {
    const SIZES: [u8; 10] = [1, 2, 4, 8, 16, 1, 2, 4, 8, 16];
    let size = *SIZES.get(kind as usize)?;
    match kind as u8 <= Kind::Read16 as u8 {
        true => Some((recorded::Kind::Read, size.into())),
        false => Some((recorded::Kind::Write, size.into())),
    }
}

impl Consumer for Translator {
    #[inline]
    fn is_ready_for(&mut self, thread: u32) -> bool {
        self.out.current_thread() == Some(thread) && self.threads.state(thread).is_plain()
    }

    #[inline(always)]
    fn try_access(&mut self, shape: Shape, address: u64) -> bool {
        self.globals.is_ready(address, shape.size())
            && address < ADDRESS_LIMIT
            && self.out.try_short_access(shape, address)
    }
}

impl Translator {
    pub fn new(mut out: Out, binaries: Binaries) -> Self {
        let [io, order] = ["io", "thread"].map(|name| {
            let space = out.object(&Object {
                name: name.into(),
                ..block(Class::Other, 0, 0)
            });
            out.sync(space, 0)
        });
        Self {
            out,
            binaries,
            sites: Sites::default(),
            threads: Threads::new(order),
            modules: Vec::new(),
            lost: BTreeSet::new(),
            globals: Globals::new(),
            locks: Locks::default(),
            syncs: BTreeMap::new(),
            channels: FxHashMap::default(),
            semaphores: FxHashMap::default(),
            barriers: FxHashMap::default(),
            initialisers: FxHashMap::default(),
            descriptors: Descriptors::default(),
            io,
        }
    }

    /// What the user should know about the quality of the trace.
    pub fn warnings(&self) -> Vec<String> {
        let no_lines = self.sites.without_lines.iter();
        let mut warnings = Vec::from_iter(no_lines.map(|it| advice::no_lines(it)));
        warnings.extend(self.sites.stale.iter().map(|it| advice::stale_source(it)));
        warnings.extend(self.lost.iter().map(|it| advice::lost_binary(it)));
        warnings
    }

    /// Writes what the source calls the memory. A process with one thread has no race to name.
    pub fn write_names(&mut self) {
        if self.threads.count() > 1 {
            self.sites.write_names(&mut self.out, &self.globals);
        }
    }

    /// Translates the last event of a slot of the stream with this index.
    #[inline]
    pub fn translate(&mut self, streams: &mut [Stream], index: usize, slot: usize, argument: u64) {
        let stream = &mut streams[index];
        let (slot, context) = (&mut stream.slots[slot], &mut stream.context);
        let event = Event {
            kind: slot.kind,
            code: slot.code,
            address: slot.address,
            argument,
        };
        if matches!(event.kind, Kind::Start | Kind::Adopt | Kind::Resume) {
            stream.thread = Some(self.threads.attach(&mut self.out, event));
            if event.kind != Kind::Resume {
                stream.context = Context::default();
            }
            return;
        }
        let Some(thread) = stream.thread else { return };
        if event.kind == Kind::Enter {
            slot.site = self.sites.of_call(&mut self.out, context.caller, slot.code);
            slot.caller = Some(context.caller);
            return context.enter(slot.code, slot.address, slot.site);
        }
        self.threads.note_activity(thread);
        if event.kind == Kind::Unseen {
            context.last_code = event.code;
            if !self.locks.holds_unmarked(thread) {
                return;
            }
        }
        if slot.caller != Some(context.caller) {
            let (site, instrumented) = self.sites.of(&mut self.out, context, event.code);
            (slot.site, slot.caller) = (site, instrumented.then_some(context.caller));
            slot.shape = plain_access(slot.kind).map_or_else(Shape::default, |(kind, size)| {
                let (span, order) = (Span::at(0, size), 0);
                Shape::of(&Access {
                    span,
                    site,
                    kind,
                    order,
                })
            });
        }
        let (site, instrumented) = (slot.site, slot.caller.is_some());
        let at = At { thread, site };
        let (kind, size) = match event.kind {
            Kind::Read => (recorded::Kind::Read, argument),
            // A library may have made sure with its own atomics that nobody uses the block.
            Kind::Free if !instrumented => return,
            Kind::Write | Kind::Free => (recorded::Kind::Write, argument),
            Kind::AtomicRead => (recorded::Kind::AtomicRead, argument),
            Kind::AtomicWrite => (recorded::Kind::AtomicWrite, argument),
            Kind::AtomicUpdate => (recorded::Kind::AtomicUpdate, argument),
            Kind::Busy => return self.busy(event, at, streams),
            Kind::Module => {
                let path = Path::new(OsStr::from_bytes(&context.text)).to_owned();
                return self.load(&path, event, streams);
            }
            kind => match plain_access(kind) {
                Some(access) => access,
                None => return self.other(event, at, instrumented, &context.text),
            },
        };
        self.access(at, kind, event.address, size);
    }

    #[inline]
    fn access(&mut self, at: At, kind: recorded::Kind, address: u64, argument: u64) {
        let state = self.threads.state(at.thread);
        if state.inside_lock > 0 {
            return;
        }
        if kind == recorded::Kind::Read && state.ignore_reads > 0
            || kind == recorded::Kind::Write && state.ignore_writes > 0
        {
            return self.locks.unseen(&mut self.out, at);
        }
        let (size, order) = match kind.is_atomic() {
            true => (argument % (1 << ORDER_SHIFT), argument >> ORDER_SHIFT),
            false => (argument, 0),
        };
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

    /// The bytes, with their global variables defined. `None` if they are no memory.
    #[inline]
    fn prepared(&mut self, address: u64, size: u64) -> Option<Span> {
        let span = memory(address, size)?;
        self.globals.prepare(&mut self.out, span.start, span.size);
        Some(span)
    }

    /// Memory that is reused is a new object, with new locks in it.
    #[inline]
    fn allocate(&mut self, event: Event, class: Class, origin: u32) {
        if let Some(span) = memory(event.address, event.argument) {
            self.globals.remove(span.start..span.end());
            self.forget_syncs(span.start, span.end());
            self.out.block(&block(class, origin, span.size), span.start);
        }
    }

    #[inline]
    fn forget_syncs(&mut self, start: u64, end: u64) {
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

    #[inline]
    fn lock(&mut self, event: Event) -> u32 {
        self.sync(event.address, event.argument as usize & ANNOTATED != 0)
    }

    fn busy(&mut self, event: Event, at: At, streams: &[Stream]) {
        let lock = self.lock(event);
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
                let tag = match (event.kind, argument as usize & TRY) {
                    (Kind::Acquire, 0) => Tag::Acquire,
                    (Kind::Acquire, _) => Tag::TryAcquire,
                    (_, 0) => Tag::SharedAcquire,
                    _ => Tag::TrySharedAcquire,
                };
                let (lock, out) = (self.lock(event), &mut self.out);
                self.locks.acquire(out, at, lock, tag);
                // What a library keeps under its own lock is not recorded.
                if !instrumented && !ends_wait {
                    self.locks.unseen(out, at);
                }
            }
            Kind::Release => {
                let lock = self.lock(event);
                self.locks.release(&mut self.out, at, lock);
            }
            Kind::Unseen => self.locks.unseen(out, at),
            Kind::Allocate => self.allocate(event, Class::Heap, at.site),
            Kind::Stack => self.allocate(event, Class::Stack, at.thread),
            Kind::Benign => {
                if let Some(span) = self.prepared(address, argument) {
                    self.out.define(&Definition::Benign(span));
                }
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
            Kind::Fence => out.act(at.thread, Tag::Fence, at.site, argument as u32),
            Kind::IgnoreReads => switch(&mut state.ignore_reads),
            Kind::IgnoreWrites => switch(&mut state.ignore_writes),
            Kind::InsideLock => switch(&mut state.inside_lock),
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
                out.act(at.thread, Tag::Wait, at.site, sync);
            }
            Kind::SemaphorePost => self.semaphores.entry(sync).or_default().post(out, at, sync),
            Kind::SemaphoreWait => self.semaphores.entry(sync).or_default().wait(out, at, sync),
            Kind::SemaphoreProbe => out.act(at.thread, Tag::Probe, at.site, sync),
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
        self.forget_syncs(address % ADDRESS_LIMIT, address % ADDRESS_LIMIT + 1);
        if let Some(count) = argument.checked_sub(1) {
            let sync = self.sync(address, false);
            self.semaphores.entry(sync).or_default().initial = count;
            self.barriers.entry(sync).or_default().size = count;
        }
    }

    fn load(&mut self, path: &Path, event: Event, streams: &mut [Stream]) {
        let known = self.modules.iter().position(|known| known == path);
        let number = known.unwrap_or_else(|| {
            self.out
                .note(Note::Module, &[], path.as_os_str().as_bytes());
            self.modules.push(path.to_owned());
            self.modules.len() - 1
        });
        let binary = self.binaries.open(path);
        let Some(binary) = binary.filter(|it| it.stamp == event.argument) else {
            self.lost.insert(path.to_string_lossy().into_owned());
            return;
        };
        let module = Module {
            binary,
            bias: event.address,
            number: number as u64,
        };
        if self.sites.load(&module) {
            self.forget_syncs(module.start(), module.end());
            self.globals.load(module);
            // Other code may have been at these addresses.
            let slots = streams.iter_mut().flat_map(|it| it.slots.iter_mut());
            slots.for_each(|slot| slot.caller = None);
        }
    }
}

#[inline]
fn memory(address: u64, size: u64) -> Option<Span> {
    let size = size.min(ADDRESS_LIMIT.saturating_sub(address));
    (size > 0).then(|| Span::at(address, size))
}

fn block(class: Class, origin: u32, size: u64) -> Object {
    Object {
        class,
        name: String::new(),
        origin,
        size,
        shared: false,
    }
}
