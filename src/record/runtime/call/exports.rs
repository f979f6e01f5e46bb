//! The macros that export hooks.

/// Exports a few instructions under each of some names. One name cannot jump to another, since the
/// program may have a function of that name itself.
macro_rules! entries {
    ([$($name:expr),*] $instructions:tt) => {$(
        const _: () = {
            #[unsafe(naked)]
            #[unsafe(export_name = $name)]
            extern "C" fn entry() {
                core::arch::naked_asm! $instructions
            }
        };
    )*};
}

/// Exports each name as a function that takes up to six integers or pointers and calls the handler.
macro_rules! export {
    ($($handler:expr => $($name:literal)+;)*) => {
        $($(export!(@one $name, $handler, usize, None);)+)*
    };
    (@one $name:expr, $handler:expr, $result:ty, $original:expr $(, $alias:expr)?) => {
        const _: () = {
            // Floating-point registers carry the return address and the stack pointer, because
            // they are free however many arguments there are.
            entries!([$name $(, $alias)?] {
                "movq xmm0, qword ptr [rsp]",
                "movq xmm1, rsp",
                "jmp {}",
                sym body,
            });

            extern "C" fn body(
                a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, caller: f64, stack: f64,
            ) -> $result {
                let handler: fn(&$crate::call::Call) -> $result = $handler;
                handler(&$crate::call::Call {
                    arguments: [a, b, c, d, e, f],
                    caller: caller.to_bits() as usize,
                    stack: stack.to_bits() as usize,
                    original: $original,
                })
            }
        };
    };
}

/// As `export!`, for functions that libc has too. The handler can forward the call. A program with
/// its own `malloc` can still reach the hook, as `__interceptor_malloc`.
macro_rules! interpose {
    ($($handler:expr => $($name:literal $(@ $version:literal)?)+;)*) => {$($(
        const _: () = {
            original!(ORIGINAL = $name $(@ $version)?);
            export!(@one $name, $handler, usize, Some(&ORIGINAL), concat!("__interceptor_", $name));
        };
    )+)*};
}

/// As `interpose!`, for functions of any type, variadic ones included. The handler gives a result,
/// or `None` for the call to go on to the original function with its registers and stack untouched.
macro_rules! intercept {
    ($($handler:expr => $($name:literal $(@ $version:literal)?)+;)*) => {$(
        const _: () = {
            const HANDLER: $crate::call::registers::Handler = $handler;
            $(const _: () = {
                original!(ORIGINAL = $name $(@ $version)?);
                static HOOK: $crate::call::registers::Hook = (HANDLER, &ORIGINAL);
                entries!([$name, concat!("__interceptor_", $name)] {
                    "lea r11, [rip + {}]",
                    "jmp {}",
                    sym HOOK,
                    sym $crate::call::registers::enter,
                });
            };)+
        };
    )*};
}

/// Exports each name as a function that only returns 0.
macro_rules! nothing {
    ($($name:expr),* $(,)?) => {
        entries!([$($name),*] { "xor eax, eax", "ret" });
    };
}

/// Declares the function that a name would mean without the runtime.
macro_rules! original {
    ($static:ident = $name:literal $(@ $version:literal)?) => {
        #[used]
        #[unsafe(link_section = "racelens_originals")]
        static $static: $crate::call::Original =
            $crate::call::Original::new(concat!($name, "\0"), concat!($($version,)? "\0"));
    };
}
