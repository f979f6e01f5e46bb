//! What libraries that are not instrumented do to the order of a run.

mod exchanges;
mod kept;
mod openmp;

use std::collections::BTreeMap;

use self::exchanges::Exchanges;
use self::kept::Kept;
use self::openmp::OpenMp;
use super::locks::Locks;
use super::output::{At, Out};
use super::sites::Module;
use super::stream::Event;
use crate::record::protocol::library::{Step, THROUGH_POINTER};
use crate::record::protocol::wire::Kind;
use crate::trace::recorded::Note;

// These libraries' synchronisation is modelled at their interface.
const OPENMP: [&str; 3] = ["libgomp", "libomp", "libiomp5"];
const GLIB: [&str; 3] = ["libglib", "libgobject", "libgio"];

const CXX: [&str; 3] = ["libstdc++", "libc++", "libc++abi"];

struct Library {
    module: Module,
    is_openmp: bool,
    is_glib: bool,
    is_cxx: bool,
}

pub struct Libraries {
    /// The sync of all their posts.
    sync: u32,
    /// Whether the latest of those posts were OpenMP's.
    is_in_openmp: bool,
    /// Those that are not instrumented, by start address.
    loaded: BTreeMap<u64, Library>,
    kept: Kept,
    exchanges: Exchanges,
    openmp: OpenMp,
}

impl Libraries {
    pub fn new(sync: u32) -> Self {
        Self {
            sync,
            is_in_openmp: false,
            loaded: BTreeMap::new(),
            kept: Kept::default(),
            exchanges: Exchanges::default(),
            openmp: OpenMp::default(),
        }
    }

    pub fn load(&mut self, module: &Module) {
        let apart = |other: &Module| other.end() <= module.start() || module.end() <= other.start();
        self.loaded.retain(|_, other| apart(&other.module));
        self.kept.forget_addresses();
        if !module.binary.is_instrumented() {
            let library = Library {
                module: module.clone(),
                is_openmp: OPENMP.contains(&stem(&module.binary.name())),
                is_glib: GLIB.contains(&stem(&module.binary.name())),
                is_cxx: CXX.contains(&stem(&module.binary.name())),
            };
            self.loaded.insert(module.start(), library);
        }
    }

    /// Whether an event is a modelled library's own business. Its copies would race, because the
    /// futexes that order them are not recorded, and so would the C++ library's caches. OpenMP's
    /// locks would order more than it promises.
    pub fn hides(&self, event: Event) -> bool {
        use Kind::{Acquire, AcquireShared, Busy, Read, Release, Signal, Wait, Wake, Write};
        at_address(&self.loaded, event.code).is_some_and(|library| match event.kind {
            Read | Write if library.is_cxx => {
                (library.module.start()..library.module.end()).contains(&event.address)
            }
            Read | Write => library.is_openmp || library.is_glib,
            Acquire | AcquireShared | Release | Busy | Signal | Wait | Wake => library.is_openmp,
            _ => false,
        })
    }

    /// Translates an `Unseen`. Its address is the function that was called, or 0 if the user need
    /// not hear of it.
    pub fn unseen(&mut self, locks: &mut Locks, out: &mut Out, at: At, event: Event) {
        let library = at_address(&self.loaded, event.address);
        let callee = library.map(|it| self.kept.callee(&it.module, event.address));
        let is_pointer = event.argument as usize == THROUGH_POINTER;
        if is_pointer && !callee.is_some_and(|it| self.kept.matters_through_pointer(it)) {
            return;
        }
        if let Some(callee) = callee {
            self.kept.count(callee, locks.unmarked(at.thread));
        }
        locks.unseen(out, at);
    }

    /// Translates an event of the kind `Library`.
    pub fn step(&mut self, out: &mut Out, at: At, event: Event) {
        let Some(&step) = Step::ALL.get(event.argument as usize) else {
            return;
        };
        let (sync, key) = (self.sync, event.address);
        let is_openmp = !matches!(
            step,
            Step::BeginExchange | Step::EndExchange | Step::Give | Step::Take
        );
        if std::mem::replace(&mut self.is_in_openmp, is_openmp) != is_openmp {
            out.note(Note::Barrier, &[sync.into(), is_openmp.into()], b"");
        }
        match step {
            Step::BeginExchange => self.exchanges.begin(out, at, sync, key),
            Step::EndExchange => self.exchanges.end(at, key),
            Step::Give => self.exchanges.give(out, at, sync, key),
            Step::Take => self.exchanges.take(out, at, key),
            _ => self.openmp.step(out, at, sync, step, key),
        }
    }

    /// Memory that is reused holds new objects, which owe nothing to the old ones.
    #[inline]
    pub fn forget(&mut self, start: u64, end: u64) {
        self.exchanges.forget(start, end);
    }

    pub fn warning(&self, locks: &Locks) -> Option<String> {
        self.kept.warning(|lock| locks.has_several_users(lock))
    }
}

fn at_address(loaded: &BTreeMap<u64, Library>, address: u64) -> Option<&Library> {
    let (_, library) = loaded.range(..=address).next_back()?;
    (address < library.module.end()).then_some(library)
}

/// A library's file name without its version.
fn stem(name: &str) -> &str {
    name.split(['.', '-']).next().unwrap_or(name)
}
