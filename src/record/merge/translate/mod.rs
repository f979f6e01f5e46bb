//! From the runtime's events, in their merged order, to the records of a trace.

mod io;
mod memory;
mod sync;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::descriptors::Descriptors;
use super::globals::Globals;
use super::libraries::Libraries;
use super::locks::Locks;
use super::output::{At, Out};
use super::signals::{Barrier, Channel, Semaphore};
use super::sites::{Module, Sites};
use super::stacks::Stacks;
use super::stream::{Consumer, Context, Event, Stream};
use super::threads::Threads;
use crate::record::program::advice;
use crate::record::program::binary::Binaries;
use crate::record::protocol::wire::Kind;
use crate::trace::recorded::{
    self, Access, Class, Definition, Note, Object, Shape, Span, Tag, Visitor,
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
    stacks: Stacks,
    /// The thread whose accesses [`Consumer::try_access`] gets, if [`Stacks`] must see some of them.
    watched: Option<u32>,
    libraries: Libraries,
    /// By twice the address, plus one for an annotated lock.
    syncs: BTreeMap<u64, u32>,
    channels: FxHashMap<u32, Channel>,
    semaphores: FxHashMap<u32, Semaphore>,
    barriers: FxHashMap<u32, Barrier>,
    /// By once-flag: the last thread to start its initialiser.
    initialisers: FxHashMap<u32, u32>,
    /// By lock: the last thread to take it.
    acquirers: Vec<u32>,
    /// The syncs that go to the next block, by their keys in a block at address 0.
    moving: Vec<(u64, u32)>,
    /// The addresses of libc's static buffers that have their names.
    buffers: BTreeSet<u64>,
    descriptors: Descriptors,
    /// The code of the C++ library, which works on the program's own locks and descriptors.
    standard_library: Vec<Range<u64>>,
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
        self.watched = self.is_watched(thread).then_some(thread);
        self.out.current_thread() == Some(thread) && self.threads.state(thread).is_plain()
    }

    #[inline(always)]
    fn try_access(&mut self, shape: Shape, address: u64) -> bool {
        self.globals.is_ready(address, shape.size())
            && address < ADDRESS_LIMIT
            && (self.watched).is_none_or(|it| self.stacks.foreign_owner(address, it).is_none())
            && self.out.try_short_access(shape, address)
    }
}

impl Translator {
    pub fn new(mut out: Out, binaries: Binaries) -> Self {
        let [io, order, library] = ["io", "thread", "library"].map(|name| {
            let space = out.object(&Object {
                name: name.into(),
                ..memory::block(Class::Other, 0, 0)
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
            stacks: Stacks::default(),
            watched: None,
            libraries: Libraries::new(library),
            syncs: BTreeMap::new(),
            channels: FxHashMap::default(),
            semaphores: FxHashMap::default(),
            barriers: FxHashMap::default(),
            initialisers: FxHashMap::default(),
            acquirers: Vec::new(),
            moving: Vec::new(),
            buffers: BTreeSet::new(),
            descriptors: Descriptors::new(io),
            standard_library: Vec::new(),
        }
    }

    /// What the user should know about the quality of the trace.
    pub fn warnings(&self) -> Vec<String> {
        let no_lines = self.sites.without_lines.iter();
        let mut warnings = Vec::from_iter(no_lines.map(|it| advice::no_lines(it)));
        warnings.extend(self.sites.stale.iter().map(|it| advice::stale_source(it)));
        warnings.extend(self.lost.iter().map(|it| advice::lost_binary(it)));
        warnings.extend(self.libraries.warning(&self.locks));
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
        if !instrumented && self.libraries.hides(event) {
            return;
        }
        if self.stacks.are_watched {
            match event.kind {
                Kind::Acquire | Kind::AcquireShared if !self.is_watched(thread) => context.mark(),
                Kind::Release => self.stacks.frames_end = context.frames_end(),
                _ => {}
            }
        }
        let at = At { thread, site };
        let (kind, size) = match event.kind {
            Kind::Read => (recorded::Kind::Read, argument),
            // A library may have made sure with its own atomics that nobody else uses the block.
            Kind::Free | Kind::Clear if !instrumented => return,
            Kind::Free => return self.free(event, at),
            Kind::Clear => return self.clear(event, at),
            Kind::Write => (recorded::Kind::Write, argument),
            Kind::AtomicRead => (recorded::Kind::AtomicRead, argument),
            Kind::AtomicWrite => (recorded::Kind::AtomicWrite, argument),
            Kind::AtomicUpdate => (recorded::Kind::AtomicUpdate, argument),
            Kind::Busy => return self.busy(event, at, instrumented, streams),
            Kind::SwitchFiber => {
                let fiber = self.threads.switch_fiber(&mut self.out, at, event, context);
                return stream.thread = Some(fiber);
            }
            Kind::Jump => return context.jump_to(event.address),
            Kind::Module => {
                let path = Path::new(OsStr::from_bytes(&context.text)).to_owned();
                return self.load(&path, event, streams);
            }
            kind => match plain_access(kind) {
                Some(access) => access,
                None => return self.other(event, at, instrumented, &context.text),
            },
        };
        if self.is_watched(thread) {
            let (locks, out) = (&mut self.locks, &mut self.out);
            (self.stacks).access(locks, out, at, event.address, kind.writes());
        }
        self.access(at, kind, event.address, size);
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
            Kind::Acquire | Kind::AcquireShared => self.acquire(event, at, instrumented),
            Kind::Release => self.release(event, at, instrumented),
            Kind::Unseen => self.libraries.unseen(&mut self.locks, out, at, event),
            Kind::Allocate => self.allocate(event, Class::Heap, at.site),
            Kind::Stack => self.allocate(event, Class::Stack, at.thread),
            Kind::Buffer => self.name_buffer(event, text),
            Kind::Move => self.start_move(event),
            Kind::Benign => {
                if let Some(span) = self.prepared(address, argument) {
                    self.out.define(&Definition::Benign(span));
                }
            }
            Kind::Reset => self.reset(address, argument),
            Kind::Construct | Kind::Destroy => self.overwrite(event, at, instrumented),
            Kind::Signal | Kind::Wait | Kind::Wake => self.condition(event, at, instrumented),
            Kind::Fence if state.ignore_sync > 0 => {}
            Kind::Fence => out.act(at.thread, Tag::Fence, at.site, argument as u32),
            Kind::IgnoreAccesses => switch(&mut state.ignore_accesses),
            Kind::IgnoreSync => switch(&mut state.ignore_sync),
            Kind::SignalHandler => state.switch_handler(address != 0),
            Kind::InsideLock => switch(&mut state.inside_lock),
            _ => {
                state.read_lock = None;
                self.hand_over(event, at, instrumented, text);
            }
        }
    }

    /// The events by which another thread may come to follow this one, apart from locks and atomics.
    fn hand_over(&mut self, event: Event, at: At, instrumented: bool, text: &[u8]) {
        let out = &mut self.out;
        match event.kind {
            Kind::Fork => {
                // The store of the new thread's handle is not logged, and may serve as a flag.
                self.locks.unseen(out, at);
                let function = self.sites.function(event.argument).unwrap_or_default();
                self.threads.fork(out, at, event.address, &function);
            }
            Kind::Joining | Kind::Joined | Kind::Interrupt | Kind::Name => {
                self.threads.on_handle(out, at, event, text);
            }
            Kind::CreateFiber | Kind::NameFiber | Kind::DestroyFiber => {
                self.threads.on_fiber(out, at, event, text);
            }
            Kind::Library => self.libraries.step(out, at, event),
            Kind::FollowAll => self.threads.follow_all(out, at.thread),
            Kind::Open | Kind::Use | Kind::Close => self.descriptor(event, at, instrumented),
            Kind::Send
            | Kind::Receive
            | Kind::Ready
            | Kind::Own
            | Kind::Duplicate
            | Kind::Link
            | Kind::Generation
            | Kind::Watch
            | Kind::Unwatch
            | Kind::Notified => self.channel(event, at),
            _ => self.signal(event, at, instrumented),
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
        if known.is_none() {
            self.out.note(Note::Build, &[binary.build()], &[]);
        }
        let module = Module {
            binary,
            bias: event.address,
            number: number as u64,
        };
        if self.sites.load(&module) {
            self.forget_syncs(module.start(), module.end());
            self.libraries.load(&module);
            self.stacks.are_watched |=
                module.binary.is_instrumented() && module.binary.is_by_clang();
            let name = module.binary.name();
            if name.starts_with("libstdc++.") || name.starts_with("libc++.") {
                self.standard_library.push(module.start()..module.end());
            }
            self.globals.load(module);
            // Other code may have been at these addresses.
            let slots = streams.iter_mut().flat_map(|it| it.slots.iter_mut());
            slots.for_each(|slot| slot.caller = None);
        }
    }
}
