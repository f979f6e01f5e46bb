//! The program's own calls of the loader. A library without instrumentation announces itself to
//! nobody, so these are the moments to look for new modules.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::describe;
use super::tables::Symbol;
use crate::call::text;
use crate::libraries::{self, Frame, Treatment};
use crate::modules::{self, Module};

/// The start addresses of the modules that came with the program, and then zeroes.
static INITIAL: [AtomicUsize; 1024] = [const { AtomicUsize::new(0) }; 1024];

// SAFETY: this is glibc's signature, for the request `RTLD_DL_SYMENT`.
unsafe extern "C" {
    safe fn dladdr1(
        address: usize,
        info: &mut [usize; 4],
        symbol: &mut Option<&Symbol>,
        request: i32,
    ) -> i32;
}

pub fn note_initial(module: &Module) {
    if let Some(free) = INITIAL.iter().find(|it| it.load(Relaxed) == 0) {
        free.store(module.extent().start, Relaxed);
    }
}

pub fn treatment(name: &[u8]) -> Option<Treatment> {
    Some(Treatment::model(match name {
        // What these do depends on their caller, so they are not forwarded.
        b"dlopen" | b"dlclose" => |_| modules::log_new(0),
        b"dlsym" | b"dlvsym" => look_up,
        b"dladdr" | b"dladdr1" => |frame| {
            frame.arguments[0] = libraries::without_thunk(frame.first());
        },
        _ => return None,
    }))
}

/// Gives a thunk for a plugin's function. The program cannot name that otherwise, and so has no
/// other address to compare it with.
fn look_up(frame: &mut Frame) {
    const RTLD_DL_SYMENT: i32 = 1;
    modules::log_new(0);
    if matches!(frame.first(), 0 | usize::MAX) {
        return;
    }
    let target = frame.forward();
    let is_code = |module: &Module| module.code().any(|it| it.contains(&target));
    let Some(library) = (Module::containing(target).filter(is_code)).map(|it| describe(&it)) else {
        return;
    };
    // SAFETY: the loader has just found a symbol by this string.
    let treatment = libraries::treatment(library.family, unsafe { text(frame.arguments[1]) });
    let mut symbol = None;
    match treatment {
        Treatment::Harmless => return,
        Treatment::Unknown if INITIAL.iter().any(|it| it.load(Relaxed) == library.start) => return,
        _ => dladdr1(target, &mut [0; 4], &mut symbol, RTLD_DL_SYMENT),
    };
    if !symbol.is_some_and(Symbol::is_data) {
        frame.finish(libraries::thunk(target, &library, treatment));
    }
}
