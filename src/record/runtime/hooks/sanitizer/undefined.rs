//! The checks of `-fsanitize=undefined`, which clang expects in ThreadSanitizer's library. gcc's
//! programs have a library of their own for them, and the calls go on to that.

use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use super::options;
use crate::call::{Call, Original, peek, text};
use crate::sys::{self, Path};

/// What ThreadSanitizer exits with.
const STATUS: i32 = 66;

// SAFETY: this is glibc's signature.
unsafe extern "C" {
    safe fn _exit(status: i32) -> !;
}

/// The start of what the compiler passes to a check.
#[repr(C)]
struct Location {
    file: usize,
    line: u32,
    /// Becomes `u32::MAX` once the place has been reported.
    column: AtomicU32,
}

/// Compiled code looks here before it asks for the check of a dynamic type.
#[unsafe(export_name = "__ubsan_vptr_type_cache")]
static TYPE_CACHE: [AtomicUsize; 128] = [const { AtomicUsize::new(0) }; 128];

/// Each check has a form that lets the program go on, and one that does not.
macro_rules! checks {
    ($($name:literal $fatal:literal => $at:literal $problem:literal;)*) => {
        intercept! {$(
            |call| report(call, call.arguments[$at], $problem, false) => $name;
            |call| report(call, call.arguments[$at], $problem, true) => $fatal;
        )*}
    };
}

checks! {
    "__ubsan_handle_add_overflow" "__ubsan_handle_add_overflow_abort"
        => 0 "integer overflow in an addition";
    "__ubsan_handle_sub_overflow" "__ubsan_handle_sub_overflow_abort"
        => 0 "integer overflow in a subtraction";
    "__ubsan_handle_mul_overflow" "__ubsan_handle_mul_overflow_abort"
        => 0 "integer overflow in a multiplication";
    "__ubsan_handle_negate_overflow" "__ubsan_handle_negate_overflow_abort"
        => 0 "integer overflow in a negation";
    "__ubsan_handle_divrem_overflow" "__ubsan_handle_divrem_overflow_abort"
        => 0 "division by zero, or of the smallest integer by -1";
    "__ubsan_handle_shift_out_of_bounds" "__ubsan_handle_shift_out_of_bounds_abort"
        => 0 "shift of a negative value, or by too many bits";
    "__ubsan_handle_out_of_bounds" "__ubsan_handle_out_of_bounds_abort"
        => 0 "index out of bounds";
    "__ubsan_handle_pointer_overflow" "__ubsan_handle_pointer_overflow_abort"
        => 0 "pointer arithmetic overflowed, or involved a null pointer";
    "__ubsan_handle_type_mismatch_v1" "__ubsan_handle_type_mismatch_v1_abort"
        => 0 "use of a null or misaligned pointer, or of too small an object";
    "__ubsan_handle_alignment_assumption" "__ubsan_handle_alignment_assumption_abort"
        => 0 "a pointer lacks its assumed alignment";
    "__ubsan_handle_float_cast_overflow" "__ubsan_handle_float_cast_overflow_abort"
        => 0 "value is outside the range of the type that it is converted to";
    "__ubsan_handle_implicit_conversion" "__ubsan_handle_implicit_conversion_abort"
        => 0 "implicit conversion changed the value";
    "__ubsan_handle_load_invalid_value" "__ubsan_handle_load_invalid_value_abort"
        => 0 "load of a value that is not valid for its type";
    "__ubsan_handle_vla_bound_not_positive" "__ubsan_handle_vla_bound_not_positive_abort"
        => 0 "variable length array with a size that is not positive";
    "__ubsan_handle_invalid_builtin" "__ubsan_handle_invalid_builtin_abort"
        => 0 "invalid argument to a built-in function";
    "__ubsan_handle_invalid_objc_cast" "__ubsan_handle_invalid_objc_cast_abort"
        => 0 "invalid Objective-C cast";
    "__ubsan_handle_function_type_mismatch" "__ubsan_handle_function_type_mismatch_abort"
        => 0 "call through a pointer to a function of another type";
    "__ubsan_handle_nonnull_arg" "__ubsan_handle_nonnull_arg_abort"
        => 0 "null pointer passed where it is declared never to be null";
    "__ubsan_handle_nullability_arg" "__ubsan_handle_nullability_arg_abort"
        => 0 "null pointer passed where it is declared never to be null";
    "__ubsan_handle_nonnull_return_v1" "__ubsan_handle_nonnull_return_v1_abort"
        => 1 "null pointer returned where it is declared never to be null";
    "__ubsan_handle_nullability_return_v1" "__ubsan_handle_nullability_return_v1_abort"
        => 1 "null pointer returned where it is declared never to be null";
}

intercept! {
    |call| report(call, call.first(), "execution reached an unreachable point", true) =>
        "__ubsan_handle_builtin_unreachable";
    |call| report(call, call.first(), "a function ended without returning a value", true) =>
        "__ubsan_handle_missing_return";
    |call| report(call, call.first() + 8, "control flow integrity check failed", false) =>
        "__ubsan_handle_cfi_check_fail";
    |call| report(call, call.first() + 8, "control flow integrity check failed", true) =>
        "__ubsan_handle_cfi_check_fail_abort";
    // These only ask for a check, which would need the C++ library's type information.
    |call| (!is_elsewhere(call)).then_some(0) => "__ubsan_handle_dynamic_type_cache_miss"
        "__ubsan_handle_dynamic_type_cache_miss_abort" "__ubsan_handle_function_type_mismatch_v1"
        "__ubsan_handle_function_type_mismatch_v1_abort";
}

fn is_elsewhere(call: &Call) -> bool {
    call.original.is_some_and(Original::is_resolved)
}

#[inline(never)]
fn report(call: &Call, location: usize, problem: &str, is_fatal: bool) -> Option<usize> {
    if is_elsewhere(call) {
        return None;
    }
    // SAFETY: the compiler passes a location in writable memory, whose file is a string or null.
    let (location, file) = unsafe { (&*(location as *const Location), text(peek(location))) };
    let (line, column) = (location.line, location.column.swap(u32::MAX, Relaxed));
    if column != u32::MAX {
        let rest = Path::new(format_args!(":{line}:{column}: runtime error: {problem}\n"));
        sys::say(file);
        sys::say(rest.as_c_str().to_bytes());
    }
    let halts = || {
        options::find(
            c"__ubsan_default_options",
            c"UBSAN_OPTIONS",
            b"halt_on_error",
        )
    };
    if is_fatal || column != u32::MAX && halts() == Some(1) {
        _exit(STATUS);
    }
    Some(0)
}
