//! The way into hooks that need all argument registers: for functions that are variadic, take
//! floating-point numbers, or must not be called from another frame.

use super::{Call, Original, peek};

pub type Handler = fn(&Call) -> Option<usize>;
pub type Hook = (Handler, &'static Original);

/// The argument registers as `va_list` lays them out, then `rax`, then the return address.
type Saved = [usize; 24];
const SAVED_BYTES: usize = 184;

/// Either a function to go on to, or else a result.
#[repr(C)]
struct Outcome {
    result: usize,
    function: usize,
}

/// Takes the [`Hook`] in `r11`.
#[unsafe(naked)]
pub extern "C" fn enter() {
    core::arch::naked_asm!(
        ".cfi_startproc",
        "sub rsp, {bytes}",
        ".cfi_adjust_cfa_offset {bytes}",
        "mov [rsp], rdi", "mov [rsp + 8], rsi", "mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx", "mov [rsp + 32], r8", "mov [rsp + 40], r9", "mov [rsp + 176], rax",
        ".irp index, 0, 1, 2, 3, 4, 5, 6, 7",
        "movups [rsp + 48 + 16 * \\index], xmm\\index",
        ".endr",
        "mov rdi, rsp",
        "mov rsi, r11",
        "call {dispatch}",
        "mov r11, rdx",
        "test r11, r11",
        "cmovnz rax, [rsp + 176]",
        "mov rdi, [rsp]", "mov rsi, [rsp + 8]", "mov rdx, [rsp + 16]",
        "mov rcx, [rsp + 24]", "mov r8, [rsp + 32]", "mov r9, [rsp + 40]",
        ".irp index, 0, 1, 2, 3, 4, 5, 6, 7",
        "movups xmm\\index, [rsp + 48 + 16 * \\index]",
        ".endr",
        "lea rsp, [rsp + {bytes}]",
        ".cfi_adjust_cfa_offset -{bytes}",
        "jz 2f",
        "jmp r11",
        "2: ret",
        ".cfi_endproc",
        bytes = const SAVED_BYTES,
        dispatch = sym dispatch,
    )
}

#[allow(improper_ctypes_definitions)]
extern "C" fn dispatch(saved: *const Saved, &(handler, original): &Hook) -> Outcome {
    let stack = saved as usize + SAVED_BYTES;
    let call = Call {
        // SAFETY: `enter` has just stored these, below its return address.
        arguments: unsafe { peek(saved as usize) },
        // SAFETY: as above.
        caller: unsafe { peek(stack) },
        stack,
        original: Some(original),
    };
    let (result, function) = handler(&call).map_or_else(|| (0, original.required()), |it| (it, 0));
    Outcome { result, function }
}

/// `va_list`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct List {
    integers_used: u32,
    floats_used: u32,
    stack: usize,
    registers: usize,
}

impl List {
    /// The arguments after the first `fixed` ones, in a call that came through `intercept!`.
    pub fn of(call: &Call, fixed: usize) -> Self {
        Self {
            integers_used: 8 * fixed as u32,
            floats_used: 48,
            stack: call.stack + 8,
            registers: call.stack - SAVED_BYTES,
        }
    }

    /// # Safety
    /// The next argument must be an integer or a pointer.
    pub unsafe fn next_integer(&mut self) -> usize {
        let address = if self.integers_used < 48 {
            self.integers_used += 8;
            self.registers + self.integers_used as usize
        } else {
            self.stack += 8;
            self.stack
        };
        // SAFETY: the calling convention puts the argument there.
        unsafe { peek(address - 8) }
    }

    pub fn skip_double(&mut self) {
        match self.floats_used {
            ..176 => self.floats_used += 16,
            _ => self.stack += 8,
        }
    }

    pub fn skip_long_double(&mut self) {
        self.stack = self.stack.next_multiple_of(16) + 16;
    }
}
