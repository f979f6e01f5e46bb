//! The executable and the libraries that are loaded.

use core::ffi::{CStr, c_char};
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use crate::process::Recording;
use crate::sys::{self, File, Mode, Path, Status};
use crate::wire::Kind;
use crate::{imports, thread};

/// `Elf64_Phdr`.
#[repr(C)]
pub struct Segment {
    pub kind: u32,
    flags: u32,
    offset: usize,
    pub address: usize,
    physical_address: usize,
    file_size: usize,
    pub size: usize,
    alignment: usize,
}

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
    pub fn segments(&self) -> &[Segment] {
        // SAFETY: the loader gives this many program headers at this address.
        unsafe { core::slice::from_raw_parts(self.segments, self.segment_count.into()) }
    }
}

/// Looks for the module that comes after so many others.
#[repr(C)]
struct Search {
    skip: usize,
    found: MaybeUninit<Module>,
}

// SAFETY: this is glibc's signature, with the type that the callback gives its data.
unsafe extern "C" {
    safe fn dl_iterate_phdr(
        callback: extern "C" fn(&Module, usize, &mut Search) -> i32,
        data: &mut Search,
    ) -> i32;
}

/// Modules are initialised at the start or under the loader's lock, so none is unloaded meanwhile.
fn nth(skip: usize) -> Option<Module> {
    extern "C" fn callback(module: &Module, _: usize, search: &mut Search) -> i32 {
        search.found.write(*module);
        search.skip = search.skip.wrapping_sub(1);
        (search.skip == usize::MAX).into()
    }
    let found = MaybeUninit::uninit();
    let mut search = Search { skip, found };
    // SAFETY: the result is the callback's, which has then written the module.
    (dl_iterate_phdr(callback, &mut search) != 0).then(|| unsafe { search.found.assume_init() })
}

/// Logs all modules if any was loaded since the last time.
pub fn log_new(caller: usize) {
    let Some(recording) = Recording::current() else {
        return;
    };
    let loads = nth(0).map_or(0, |module| module.loads);
    if recording.process().loads.swap(loads, Relaxed) != loads {
        // `watch` takes the loader's main lock, which must not be taken inside `dl_iterate_phdr`.
        for module in (0..).map_while(nth) {
            log(&module, caller);
            imports::watch(&module);
        }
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
    thread::log(caller, |log| {
        log.tick();
        log.text(path);
        log.event_with(Kind::Module, module.bias, modified as usize);
    });
}
