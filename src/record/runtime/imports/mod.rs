//! Notices the calls that leave instrumented code, by pointing a module's imports at thunks.

mod binding;
mod call_sites;
mod loader;
mod tables;

use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use self::call_sites::Copies;
use self::tables::{Import, Tables, Use};
use crate::libraries::{self, Family, Library, Treatment};
use crate::modules::Module;
use crate::sys;

const PT_GNU_RELRO: u32 = 0x6474_e552;

fn describe(module: &Module) -> Library {
    let tables = Tables::of(module).filter(|it| !it.is_instrumented());
    let extent = module.extent();
    let family = match extent.contains(&(describe as *const () as usize)) {
        true => Family::Recorded,
        false => tables.map_or(Family::Recorded, |it| Family::of(it.soname)),
    };
    Library {
        start: extent.start,
        end: extent.end,
        family,
    }
}

/// The libraries that were last asked for, the latest first.
#[derive(Default)]
struct Recent([Option<Library>; 16]);

impl Recent {
    fn containing(&mut self, address: usize) -> Option<Library> {
        let mut known = self.0.iter().flatten();
        let known = known.find(|it| (it.start..it.end).contains(&address));
        known.copied().or_else(|| {
            self.0.rotate_right(1);
            self.0[0] = Module::containing(address).map(|it| describe(&it));
            self.0[0]
        })
    }
}

/// Lets pointers to the module's functions be recognised.
pub fn note_code(module: &Module) {
    if describe(module).family.is_watched_through_pointers() {
        module.code().for_each(libraries::mark_code);
    }
}

/// `is_start` says that the modules came with the program, and not from `dlopen`.
pub fn watch(modules: impl Iterator<Item = Module>, is_start: bool) {
    let (mut recent, errno) = (Recent::default(), sys::errno());
    for module in modules {
        if is_start {
            loader::note_initial(&module);
        }
        if let Some(tables) = Tables::of(&module) {
            watch_module(&module, &tables, is_start, &mut recent);
        }
    }
    // SAFETY: this is the calling thread's `errno`.
    unsafe { *sys::__errno_location() = errno };
}

fn watch_module(module: &Module, tables: &Tables, is_start: bool, recent: &mut Recent) {
    // Other code can call back into the program, so its synchronisation counts too.
    let is_instrumented = tables.is_instrumented();
    let is_wanted = |import: &Import| match is_instrumented {
        true => !import.name.starts_with(b"__tsan_"),
        false => libraries::may_synchronise(import.name),
    };
    if !is_instrumented && Family::of(tables.soname).is_part_of_the_language() {
        // Their one-time set-up would order the first thread that throws or formats before all others.
        original!(ONCE = "pthread_once");
        let once = tables.imports().filter(|it| it.name == b"pthread_once");
        once.for_each(|import| store(module, import.slot, ONCE.address()));
    }
    let mut copies = None;
    for import in tables.imports().filter(is_wanted) {
        let target = binding::target(module, tables, &import, is_start);
        let target = target.filter(|&it| !libraries::is_thunk(it));
        let Some((target, library)) = target.and_then(|it| Some((it, recent.containing(it)?)))
        else {
            continue;
        };
        let treatment = loader::treatment(import.name)
            .unwrap_or_else(|| libraries::treatment(library.family, import.name));
        let thunk = || libraries::thunk(target, &library, treatment);
        match (treatment, import.usage) {
            (Treatment::Harmless, _) | (Treatment::Unknown, Use::Data) => {}
            (Treatment::Unknown, _) if !is_instrumented => {}
            (Treatment::Unknown, Use::Code) => {
                let copies = copies.get_or_insert_with(|| copies_for(module, tables));
                copies.as_ref().inspect(|it| it.set(import.slot, thunk()));
            }
            _ => store(module, import.slot, thunk()),
        }
    }
    copies.flatten().inspect(|it| it.redirect(module));
}

fn copies_for(module: &Module, tables: &Tables) -> Option<Copies> {
    let slots = || (tables.imports().filter(|it| it.usage == Use::Code)).map(|it| it.slot);
    Copies::new(module, slots().min()?..slots().max()? + size_of::<usize>())
}

fn store(module: &Module, slot: usize, thunk: usize) {
    if !slot.is_multiple_of(8) || !module.data().any(|it| it.contains(&slot)) {
        return;
    }
    let is_protected = (module.segments(PT_GNU_RELRO, 0))
        .any(|it| (sys::page_of(it.start)..sys::page_of(it.end)).contains(&slot));
    // SAFETY: the slot is in a segment of data and holds the function's address, and the thunk
    // behaves as the function does. The loader is done with a protected page.
    unsafe {
        if !is_protected || sys::set_writable(slot, true).is_ok() {
            (*(slot as *const AtomicUsize)).store(thunk, SeqCst);
        }
        if is_protected {
            sys::set_writable(slot, false).ok();
        }
    }
}
