//! Functions that gcc's programs import from the sanitizer's library without a version. Left to
//! libc, they would bind to its oldest version, or to nothing.

use crate::call::Call;

// SAFETY: this is glibc's signature, with pointers as integers.
unsafe extern "C" {
    fn __cxa_atexit(function: usize, argument: usize, module: usize) -> i32;
}

interpose! {
    Call::forward => "fmemopen"@"GLIBC_2.22" "glob"@"GLIBC_2.27" "glob64"@"GLIBC_2.27"
        "realpath"@"GLIBC_2.3"
        "pthread_attr_getaffinity_np"@"GLIBC_2.3.4" "regexec"@"GLIBC_2.3.4"
        "sched_getaffinity"@"GLIBC_2.3.4";
}

export! {
    at_exit => "atexit";
}

fn at_exit(call: &Call) -> usize {
    // SAFETY: this is what libc's own `atexit` does with the program's function.
    unsafe { __cxa_atexit(call.first(), 0, 0) as usize }
}
