//! The sanitizers' options.

use core::ffi::CStr;

use crate::hooks::lifetime::ask_program;
use crate::{call, sys};

/// A number among ThreadSanitizer's options.
pub fn number(name: &[u8]) -> Option<usize> {
    find(c"__tsan_default_options", c"TSAN_OPTIONS", name)
}

/// The last value that a function of the program's and then an environment variable give.
pub fn find(function: &CStr, variable: &CStr, name: &[u8]) -> Option<usize> {
    // SAFETY: the name ends in a zero byte, and the value is used before the program runs on.
    let given = unsafe { call::text(sys::getenv(variable.as_ptr()) as usize) };
    let is_separator = |byte: &u8| matches!(byte, b':' | b',') || byte.is_ascii_whitespace();
    let options = [ask_program(function), given]
        .into_iter()
        .flat_map(|it| it.split(is_separator));
    let value = options
        .filter_map(|it| it.strip_prefix(name)?.strip_prefix(b"="))
        .next_back()?;
    match str::from_utf8(value).ok()?.trim_matches(['"', '\'']) {
        "true" | "yes" => Some(1),
        number => number.parse().ok(),
    }
}
