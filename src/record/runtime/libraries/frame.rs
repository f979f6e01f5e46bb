//! A call of a modelled function, as its model sees it.
//!
//! Such a function may take two floating-point arguments and six words on the stack, and no more.

use core::arch::naked_asm;

use super::scope::scope;
use super::thunks::Entry;
use crate::call::{Call, peek};
use crate::hooks::atomics::{SEQUENTIAL, operate};
use crate::library::Step;
use crate::thread::{self, Log};
use crate::wire::Kind;

/// The assembly below relies on this layout. The caller's stack arguments follow it.
#[repr(C)]
pub struct Frame {
    pub arguments: [usize; 6],
    /// rax and rdx.
    results: [usize; 2],
    /// xmm0 and xmm1, as arguments and then as results.
    floats: [usize; 4],
    entry: &'static Entry,
    is_finished: usize,
    padding: usize,
    /// The return address.
    pub caller: usize,
}

/// Where a thunk jumps, with its entry in r11.
#[unsafe(naked)]
pub extern "C" fn enter() {
    extern "C" fn run(frame: &mut Frame) {
        if let Some(model) = frame.entry.model() {
            model(frame);
        }
    }

    naked_asm!(
        ".cfi_startproc",
        "sub rsp, 120",
        ".cfi_adjust_cfa_offset 120",
        "mov [rsp], rdi; mov [rsp + 8], rsi; mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx; mov [rsp + 32], r8; mov [rsp + 40], r9; mov [rsp + 48], rax",
        "movups [rsp + 64], xmm0; movups [rsp + 80], xmm1",
        "mov [rsp + 96], r11",
        "mov qword ptr [rsp + 104], 0",
        "mov rdi, rsp",
        "call {run}",
        "mov rdi, [rsp]; mov rsi, [rsp + 8]; mov rdx, [rsp + 16]",
        "mov rcx, [rsp + 24]; mov r8, [rsp + 32]; mov r9, [rsp + 40]; mov rax, [rsp + 48]",
        "movups xmm0, [rsp + 64]; movups xmm1, [rsp + 80]",
        "mov r11, [rsp + 96]",
        "cmp qword ptr [rsp + 104], 0",
        "cmovne rdx, [rsp + 56]",
        "lea rsp, [rsp + 120]",
        ".cfi_adjust_cfa_offset -120",
        "jne 2f",
        "jmp [r11]",
        "2: ret",
        ".cfi_endproc",
        run = sym run,
    )
}

/// Calls the frame's function with the frame's arguments, and stores its results there.
#[unsafe(naked)]
extern "C" fn call_target(frame: &mut Frame) {
    naked_asm!(
        ".cfi_startproc",
        "push rbx",
        ".cfi_adjust_cfa_offset 8",
        ".cfi_offset rbx, -16",
        "mov rbx, rdi",
        ".irp offset, 168, 160, 152, 144, 136, 128",
        "push qword ptr [rbx + \\offset]",
        ".cfi_adjust_cfa_offset 8",
        ".endr",
        "mov rdi, [rbx]; mov rsi, [rbx + 8]; mov rdx, [rbx + 16]",
        "mov rcx, [rbx + 24]; mov r8, [rbx + 32]; mov r9, [rbx + 40]; mov rax, [rbx + 48]",
        "movups xmm0, [rbx + 64]; movups xmm1, [rbx + 80]",
        "mov r11, [rbx + 96]",
        "call [r11]",
        ".globl racelens_forwarded",
        ".hidden racelens_forwarded",
        "racelens_forwarded:",
        "mov [rbx + 48], rax; mov [rbx + 56], rdx",
        "movups [rbx + 64], xmm0; movups [rbx + 80], xmm1",
        "add rsp, 48",
        ".cfi_adjust_cfa_offset -48",
        "pop rbx",
        ".cfi_adjust_cfa_offset -8",
        ".cfi_restore rbx",
        "ret",
        ".cfi_endproc",
    )
}

/// Whether a hook with this return address was jumped to by a function that a model called.
#[inline]
pub fn is_tail_call(caller: usize) -> bool {
    // SAFETY: this is the label above. Only its address is used.
    unsafe extern "C" {
        static racelens_forwarded: u8;
    }
    caller == &raw const racelens_forwarded as usize
}

impl Frame {
    pub fn first(&self) -> usize {
        self.arguments[0]
    }

    /// An argument that the function has, even if it is on the stack.
    pub fn argument(&self, index: usize) -> usize {
        match index.checked_sub(self.arguments.len()) {
            None => self.arguments[index],
            // SAFETY: the caller's stack goes on after its return address.
            Some(index) => unsafe { peek(self.stack() + 8 * index) },
        }
    }

    /// The caller's stack pointer.
    pub fn stack(&self) -> usize {
        self as *const Self as usize + size_of::<Self>()
    }

    /// What the model was told about this function.
    pub fn detail(&self) -> usize {
        self.entry.detail()
    }

    pub fn target(&self) -> usize {
        self.entry.target()
    }

    /// Whether some code belongs to the library that is being called.
    pub fn is_in_library(&self, code: usize) -> bool {
        self.entry.library().contains(&code)
    }

    /// Ends the call with this result.
    pub fn finish(&mut self, result: usize) {
        (self.results[0], self.is_finished) = (result, 1);
    }

    /// `blamed` is the code that the library's own events count for, with 0 for none at all.
    fn forward_for(&mut self, blamed: Option<usize>) -> usize {
        let scope = scope();
        let caller = scope.caller.replace(blamed.unwrap_or(0));
        let entry = scope.entry.replace(blamed.map(|_| self.entry));
        call_target(self);
        scope.entry.set(entry);
        scope.caller.set(caller);
        self.is_finished = 1;
        self.results[0]
    }

    /// Makes the call.
    pub fn forward(&mut self) -> usize {
        self.forward_for(None)
    }

    /// Makes the call. What the library does through libc counts as if the caller had done it.
    pub fn forward_as_caller(&mut self) -> usize {
        self.forward_for(Some(self.caller))
    }

    /// Makes the call, and drops what the library does through libc.
    pub fn forward_silently(&mut self) -> usize {
        self.forward_for(Some(0))
    }

    /// Makes the call, with the caller's line in the stacks of all that it does.
    pub fn forward_on_stack(&mut self) -> usize {
        thread::enter_function(self.caller, self as *const Self as usize);
        let result = self.forward();
        thread::exit_function();
        result
    }

    /// Makes a call that acquires and releases at an address, with atomics of the library's own.
    pub fn forward_exchanging(&mut self, address: usize) -> usize {
        self.exchanging(address, Self::forward)
    }

    pub fn exchanging(&mut self, address: usize, call: impl FnOnce(&mut Self) -> usize) -> usize {
        self.log(|log| {
            log.stamped(Kind::Library, address, Step::BeginExchange as usize);
            // A destructor that the call runs must come after the calls that began meanwhile.
            log.fall_behind();
        });
        let result = call(self);
        self.step(Step::EndExchange, address);
        result
    }

    pub fn log(&self, write: impl FnOnce(&Log)) {
        thread::log(self.caller, write);
    }

    pub fn stamped(&self, kind: Kind, address: usize) {
        self.log(|log| log.stamped(kind, address, 0));
    }

    pub fn step(&self, step: Step, address: usize) {
        log_step(self.caller, step, address);
    }

    /// Keeps the caller's critical sections in place, without a word to the user.
    pub fn keep_in_place(&self) {
        self.log(|log| log.event(Kind::Unseen, 0));
    }

    /// Logs a read of 1, 2, 4, 8 or 16 bytes.
    #[inline]
    pub fn read(&self, address: usize, size: usize) {
        let kind = Kind::ALL[Kind::Read1 as usize + size.ilog2() as usize];
        thread::access(kind, self.caller, address, size, false);
    }

    #[inline]
    pub fn write(&self, address: usize, size: usize) {
        let kind = Kind::ALL[Kind::Write1 as usize + size.ilog2() as usize];
        thread::access(kind, self.caller, address, size, true);
    }

    /// Logs a write to each word that no longer has the value that it had.
    ///
    /// # Safety
    /// The words must be readable.
    pub unsafe fn write_changed(&self, address: usize, before: &[usize]) {
        for (address, &old) in (address..).step_by(8).zip(before) {
            // SAFETY: the caller vouches for the word.
            if unsafe { peek::<usize>(address) } != old {
                self.write(address, 8);
            }
        }
    }
}

pub fn log_step(caller: usize, step: Step, address: usize) {
    thread::log(caller, |log| {
        log.stamped(Kind::Library, address, step as usize);
    });
}

/// Performs and logs an atomic operation on one of a library's variables, and gives the old value.
/// It is a load if `change` gives nothing.
pub fn atomically<const SIZE: usize>(
    caller: usize,
    address: usize,
    change: impl Fn(u128) -> Option<u128> + Copy,
) -> u128 {
    let call = Call {
        arguments: [address, 0, 0, 0, 0, 0],
        caller,
        stack: 0,
        original: None,
    };
    operate::<SIZE>(&call, Kind::AtomicUpdate, [SEQUENTIAL; 2], change)
}
