//! The executable and the libraries that are loaded.

use core::ffi::{CStr, c_char};
use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use crate::process::Recording;
use crate::sys::{self, File, Mode, Path, Status};
use crate::wire::Kind;
use crate::{imports, steering, thread};

/// `Elf64_Phdr`.
#[repr(C)]
pub struct Segment {
    pub kind: u32,
    flags: u32,
    offset: usize,
    address: usize,
    physical_address: usize,
    file_size: usize,
    size: usize,
    alignment: usize,
}

// The names of the ELF specification.
const PT_LOAD: u32 = 1;
const PF_X: u32 = 1;
const PF_W: u32 = 2;
const PF_R: u32 = 4;

/// The start of `struct dl_phdr_info`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Module {
    pub bias: usize,
    name: *const c_char,
    segments: *const Segment,
    segment_count: u16,
    loads: usize,
}

impl Module {
    /// The module that an address lies in.
    pub fn containing(address: usize) -> Option<Self> {
        find(&mut |module| module.extent().contains(&address))
    }

    /// The addresses of the segments of one kind that have these flags.
    pub fn segments(&self, kind: u32, flags: u32) -> impl Iterator<Item = Range<usize>> {
        // SAFETY: the loader gives this many program headers at this address.
        let all = unsafe { core::slice::from_raw_parts(self.segments, self.segment_count.into()) };
        let chosen = (all.iter()).filter(move |it| it.kind == kind && it.flags & flags == flags);
        chosen.map(|it| self.bias + it.address..self.bias + it.address + it.size)
    }

    pub fn code(&self) -> impl Iterator<Item = Range<usize>> {
        self.segments(PT_LOAD, PF_R | PF_X)
    }

    pub fn data(&self) -> impl Iterator<Item = Range<usize>> {
        self.segments(PT_LOAD, PF_W)
    }

    pub fn extent(&self) -> Range<usize> {
        let whole = self.segments(PT_LOAD, 0).reduce(|a, b| a.start..b.end);
        whole.unwrap_or_default()
    }
}

type Test<'a> = &'a mut dyn FnMut(&Module) -> bool;

// SAFETY: this is glibc's signature, with the type that the callback gives its data.
unsafe extern "C" {
    #[expect(improper_ctypes, reason = "only the callback looks at the data")]
    safe fn dl_iterate_phdr(
        callback: extern "C" fn(&Module, usize, &mut Test) -> i32,
        data: &mut Test,
    ) -> i32;
}

/// The first module that passes a test. None is unloaded during the test, which must not call the
/// loader.
fn find(test: Test) -> Option<Module> {
    extern "C" fn callback(module: &Module, _: usize, test: &mut Test) -> i32 {
        test(module).into()
    }
    let mut found = None;
    let mut keep = |module: &Module| {
        found = test(module).then_some(*module);
        found.is_some()
    };
    dl_iterate_phdr(callback, &mut (&mut keep as Test));
    found
}

/// Calls `visit` for each module from this place in the loader's list, until it gives true.
fn find_from(first: usize, visit: Test) -> Option<Module> {
    let mut passed = 0;
    find(&mut |module| {
        passed += 1;
        passed > first && visit(module)
    })
}

/// The places in the loader's list that can hold modules loaded since `loads` was last updated.
fn new_since(loads: &AtomicUsize) -> Range<usize> {
    let (mut count, mut now) = (0_usize, 0);
    find(&mut |module| {
        (count, now) = (count + 1, module.loads);
        false
    });
    count.saturating_sub(now.saturating_sub(loads.fetch_max(now, Relaxed)))..count
}

/// Logs the modules that were loaded since the last time. A caller other than 0 must be a module's
/// initialiser, and their calls are then watched too.
pub fn log_new(caller: usize) {
    let new = Recording::current().map(|it| new_since(&it.process().loads));
    if let Some(new) = new.filter(|it| !it.is_empty()) {
        find_from(new.start, &mut |module| {
            log(module, caller);
            imports::note_code(module);
            false
        });
    }
    if caller != 0 {
        watch_new();
    }
}

/// An initialiser runs at the start or under the loader's lock, so the list stays as it is.
fn watch_new() {
    static LOADS: AtomicUsize = AtomicUsize::new(0);
    if Recording::current().is_some() {
        let is_start = LOADS.load(Relaxed) == 0;
        let new = new_since(&LOADS).filter_map(|place| find_from(place, &mut |_| true));
        imports::watch(new, is_start);
    }
}

fn log(module: &Module, caller: usize) {
    // SAFETY: the loader gives each module a name, which is empty for the executable.
    let name = unsafe { CStr::from_ptr(module.name) };
    let name = if name.is_empty() {
        c"/proc/self/exe"
    } else {
        name
    };
    let Ok(file) = File::open(name, Mode::Inspect) else {
        return;
    };
    let link = Path::new(format_args!("/proc/self/fd/{}", file.0));
    let mut buffer = [0; 4096];
    let path = sys::read_link(link.as_c_str(), &mut buffer).unwrap_or(name.to_bytes());
    let modified = Status::of_descriptor(file.0).map_or(0, |status| status.modified());
    steering::note_module(name, path, module.bias, module.extent());
    thread::log(caller, |log| {
        log.tick();
        log.text(path);
        log.event_with(Kind::Module, module.bias, modified as usize);
    });
}
