//! Tells the launcher how programs start and end, so that it can say what a recording lacks.

use core::ffi::{CStr, c_char};
use core::ptr::null_mut;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::call::{self, Call};
use crate::modules;
use crate::process::{self, Recording};
use crate::sys::{self, File, Mode, Path, Status};

interpose! {
    |call| launch(call, 0, false) => "execve" "execv";
    |call| launch(call, 0, true) => "execvp" "execvpe";
    |call| launch(call, 1, false) => "posix_spawn"@"GLIBC_2.15";
    |call| launch(call, 1, true) => "posix_spawnp"@"GLIBC_2.15";
}

/// The address of the name of the recording's folder. `env -i` clears the variable before `exec`.
static FOLDER: AtomicUsize = AtomicUsize::new(0);

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = remember_folder;

extern "C" fn remember_folder() {
    let address = process::folder().map_or(0, |it| it.as_ptr() as usize);
    FOLDER.store(address, Relaxed);
}

/// Lists the program in `launched`. None of its own code can do that if it dies in the loader.
fn launch(call: &Call, argument: usize, searches_path: bool) -> usize {
    // SAFETY: the argument is the name of a program, or null.
    let name = unsafe { call::text(call.arguments[argument]) };
    if !name.is_empty() && (!searches_path || name.contains(&b'/')) {
        // SAFETY: as above, and it is not null.
        list(unsafe { CStr::from_ptr(name.as_ptr().cast()) });
    }
    call.forward()
}

fn list(name: &CStr) -> Option<()> {
    // SAFETY: it is 0, or points into the environment that the process started with.
    let folder = str::from_utf8(unsafe { call::text(FOLDER.load(Relaxed)) }).ok();
    let folder = folder.filter(|it| !it.is_empty())?;
    let program = File::open(name, Mode::Inspect).ok()?;
    let link = Path::new(format_args!("/proc/self/fd/{}", program.0));
    let mut buffer = [0; 1025];
    let path = sys::read_link(link.as_c_str(), &mut buffer[..1024]);
    let length = path.ok()?.len();
    let list = Path::new(format_args!("{folder}/launched"));
    let list = File::open(list.as_c_str(), Mode::Append).ok()?;
    let end = Status::of_descriptor(list.0).ok()?.size();
    list.write_at(&buffer[..=length], end).ok()
}

/// Writes `P.options`: the working directory, the program's default options for ThreadSanitizer,
/// `TSAN_OPTIONS` and its default suppressions, each with a zero byte after it.
pub fn save_options(recording: Recording) -> Option<()> {
    let mut buffer = [0; 4096];
    let texts = [
        sys::read_link(c"/proc/self/cwd", &mut buffer).unwrap_or_default(),
        ask_program(c"__tsan_default_options"),
        // SAFETY: the name ends in a zero byte, and the value is used before the program runs on.
        unsafe { call::text(sys::getenv(c"TSAN_OPTIONS".as_ptr()) as usize) },
        ask_program(c"__tsan_default_suppressions"),
    ];
    let file = recording.open(format_args!("options"), Mode::Create, 0);
    let (file, mut end) = (file.ok()?, 0);
    for text in texts {
        file.write_at(text, end).ok()?;
        end += text.len() + 1;
        file.write_at(&[0], end - 1).ok()?;
    }
    Some(())
}

pub fn ask_program(function: &CStr) -> &'static [u8] {
    // SAFETY: the name ends in a zero byte.
    let address = unsafe { sys::dlsym(null_mut(), function.as_ptr()) };
    if address == 0 {
        // The second call frees the message.
        sys::dlerror();
        sys::dlerror();
        return &[];
    }
    type Function = extern "C" fn() -> *const c_char;
    // SAFETY: ThreadSanitizer's interface gives the function this type, and a lasting result.
    unsafe { call::text(core::mem::transmute::<usize, Function>(address)() as usize) }
}

#[used]
#[unsafe(link_section = ".fini_array")]
static DESTRUCTOR: extern "C" fn() = note_exit;

/// Makes `P.exited`. The loader ends a process without this when a symbol is missing.
extern "C" fn note_exit() {
    // Nothing else may have shown a plugin that an uninstrumented library loaded.
    modules::log_new(0);
    if let Some(recording) = Recording::current() {
        recording.open(format_args!("exited"), Mode::Create, 0).ok();
    }
}
