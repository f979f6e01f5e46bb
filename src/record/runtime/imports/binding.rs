//! Finds the function that the loader binds an import to.

use core::arch::naked_asm;

use super::tables::{Import, Tables, Use};
use crate::call::peek;
use crate::modules::Module;
use crate::sys;

const RTLD_DEFAULT: usize = 0;
const RTLD_NEXT: usize = usize::MAX;

/// Calls `function` so that it returns by way of the `ret` instruction at `through`. That is
/// pushed twice to keep the stack aligned.
#[unsafe(naked)]
unsafe extern "C" fn call_from(
    handle: usize,
    name: usize,
    version: usize,
    function: usize,
    through: usize,
) -> usize {
    naked_asm!("test r8, r8", "jz 2f", "push r8", "push r8", "2: jmp rcx")
}

fn return_instruction(module: &Module) -> Option<usize> {
    const RET: u8 = 0xc3;
    // SAFETY: the byte lies in a readable segment.
    (module.code().flatten()).find(|&at| unsafe { peek::<u8>(at) } == RET)
}

/// `None` if no module has the function.
pub fn target(module: &Module, tables: &Tables, import: &Import, is_start: bool) -> Option<usize> {
    // SAFETY: the loader has written the slot.
    let bound = unsafe { peek::<usize>(import.slot) };
    if import.usage != Use::Jump || !module.extent().contains(&bound) {
        return (bound != 0).then_some(bound);
    }
    // The slot still leads to the lazy resolver, which would overwrite a thunk. What `dlsym` finds
    // depends on its caller, if that came from `dlopen` or asks for the next definition.
    let plainly = (is_start && !import.has_stand_in).then(|| resolve(tables, import, 0));
    (plainly.flatten()).or_else(|| resolve(tables, import, return_instruction(module)?))
}

fn resolve(tables: &Tables, import: &Import, through: usize) -> Option<usize> {
    let handle = match import.has_stand_in {
        true => RTLD_NEXT,
        false => RTLD_DEFAULT,
    };
    let look_up = |function: *const (), version| {
        let name = import.name.as_ptr() as usize;
        // SAFETY: the function is `dlsym` or `dlvsym`, and both strings end in a zero byte.
        let found = unsafe { call_from(handle, name, version, function as usize, through) };
        if found == 0 {
            sys::dlerror();
        }
        (found != 0).then_some(found)
    };
    let newest = look_up(sys::dlsym as _, 0);
    let exact = (tables.version(import)).and_then(|version| look_up(sys::dlvsym as _, version));
    // A definition without a version, as the runtime has them, overrides those of later modules.
    let is_beside = |exact: &usize| {
        let home = newest.filter(|it| it != exact).and_then(Module::containing);
        home.is_none_or(|it| it.extent().contains(exact))
    };
    exact.filter(is_beside).or(newest)
}
