//! Libraries that order threads with atomics and futexes of their own, which a recording cannot
//! see unless they are instrumented. Races between their threads may be false.

use object::{Object, ObjectSymbol};

use super::units::calls_hook;
use crate::record::program::binary::Binary;

/// The file names of shared libraries, up to the first dot.
const SHARED: [&str; 13] = [
    "libQt5Core",
    "libQt6Core",
    "libQtCore",
    "libabsl_synchronization",
    "libboost_fiber",
    "libcilkrts",
    "libdispatch",
    "libfolly",
    "libhpx",
    "libopencilk",
    "libtbb",
    "libtbb_debug",
    "libzmq",
];

/// Libraries that may be linked statically, each with part of the mangled name of a function that
/// is in none of its headers. OpenMP and GLib are modelled only as shared libraries.
const STATIC: [(&str, &str); 8] = [
    ("libtbb", "3tbb6detail2r1"),
    ("libQtCore", "14QThreadPrivate"),
    ("libabsl_synchronization", "5Mutex8LockSlow"),
    ("libfolly", "5folly6detail13futexWaitImpl"),
    ("libzmq", "3zmq9mailbox_t"),
    ("libgomp.a", "GOMP_parallel"),
    ("libomp.a", "__kmpc_fork_call"),
    ("libglib-2.0.a", "g_mutex_unlock"),
];

/// The names of those that a binary is or contains.
pub fn unmodelled_libraries(binary: &Binary) -> Vec<String> {
    if !binary.is_instrumented() {
        let name = binary.name();
        let stem = name.split('.').next().unwrap_or_default();
        let is_listed = SHARED.contains(&stem) || stem.starts_with("liburcu");
        return Vec::from_iter(is_listed.then(|| stem.to_owned()));
    }
    let linked_in = STATIC.iter().filter(|(_, part)| {
        let finder = memchr::memmem::Finder::new(part);
        let functions = binary.functions().iter();
        let its = functions.filter(|it| finder.find(it.mangled().as_bytes()).is_some());
        let (hooked, silent): (Vec<_>, Vec<_>) = its.partition(|it| calls_hook(binary, it));
        // A few may be inline after all, or too small to need a hook.
        silent.len() > hooked.len()
    });
    linked_in.map(|(name, _)| (*name).to_owned()).collect()
}

/// False for a program that surely has one thread, such as a generator of code.
pub fn may_start_threads(program: &Binary) -> bool {
    const PLAIN: [&str; 7] = [
        "ld-",
        "libc.",
        "libc++",
        "libgcc_s",
        "libm.",
        "libstdc++",
        "libtsan",
    ];
    const STARTS: [&str; 5] = [
        "pthread_create",
        "thrd_create",
        "start_thread",
        "clone",
        "dlopen",
    ];
    let Some(file) = program.object() else {
        return true;
    };
    let is_plain = |name: &[u8]| PLAIN.iter().any(|it| name.starts_with(it.as_bytes()));
    let mut libraries = file.import_libraries().into_iter().flatten().flatten();
    let mut imports = file
        .dynamic_symbols()
        .filter_map(|it| it.name().ok())
        .peekable();
    imports.peek().is_none()
        || imports.any(|name| STARTS.iter().any(|it| name.contains(it)))
        || libraries.any(|library| !is_plain(library.name()))
}
