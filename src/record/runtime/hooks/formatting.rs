//! The `sprintf` family, as a write to its buffer.

use crate::call::{Call, Original};

/// `va_list`.
#[repr(C)]
struct Arguments {
    integers_used: u32,
    floats_used: u32,
    stack: usize,
    registers: usize,
}

interpose! {
    |call| print(call, usize::MAX) => "vsprintf" "__vsprintf_chk";
    |call| print(call, call.arguments[1]) => "vsnprintf" "__vsnprintf_chk";
}

fn print(call: &Call, room: usize) -> usize {
    let result = call.forward();
    if let Ok(length) = usize::try_from(result as i32) {
        call.log(|log| log.write_to(call.first(), room.min(length + 1)));
    }
    result
}

/// Calls the `v` form. `saved` holds the argument registers as `va_list` lays them out, and ends in
/// the return address.
fn with_list(saved: &[usize; 24], fixed: usize, bounded: bool, form: &'static Original) -> usize {
    let registers = saved.as_ptr() as usize;
    let mut list = Arguments {
        integers_used: 8 * fixed as u32,
        floats_used: 48,
        stack: registers + size_of_val(saved),
        registers,
    };
    let mut arguments = core::array::from_fn(|at| saved[at]);
    arguments[fixed] = &raw mut list as usize;
    let call = Call {
        arguments,
        caller: saved[23],
        stack: 0,
        original: Some(form),
    };
    print(&call, if bounded { saved[1] } else { usize::MAX })
}

/// Stable Rust cannot define a variadic function, so the entry saves the registers by hand.
macro_rules! variadic {
    ($($name:literal => $form:literal, $fixed:literal, $bounded:literal;)*) => {$(
        const _: () = {
            original!(FORM = $form);

            #[unsafe(naked)]
            #[unsafe(export_name = $name)]
            extern "C" fn entry() {
                core::arch::naked_asm!(
                    ".cfi_startproc",
                    "sub rsp, 184",
                    ".cfi_def_cfa_offset 192",
                    "mov [rsp], rdi", "mov [rsp + 8], rsi", "mov [rsp + 16], rdx",
                    "mov [rsp + 24], rcx", "mov [rsp + 32], r8", "mov [rsp + 40], r9",
                    ".irp index, 0, 1, 2, 3, 4, 5, 6, 7",
                    "movups [rsp + 48 + 16 * \\index], xmm\\index",
                    ".endr",
                    "mov rdi, rsp",
                    "call {}",
                    "add rsp, 184",
                    ".cfi_def_cfa_offset 8",
                    "ret",
                    ".cfi_endproc",
                    sym body,
                )
            }

            extern "C" fn body(saved: &[usize; 24]) -> usize {
                with_list(saved, $fixed, $bounded, &FORM)
            }
        };
    )*};
}

variadic! {
    "sprintf" => "vsprintf", 2, false;
    "snprintf" => "vsnprintf", 3, true;
    "__sprintf_chk" => "__vsprintf_chk", 4, false;
    "__snprintf_chk" => "__vsnprintf_chk", 5, true;
}
