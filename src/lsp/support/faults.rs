//! Panics and stalls that tests can trigger, to see that the server survives them.
//! Release builds contain none of this.

use std::path::Path;

use crate::control::Control;

#[cfg(debug_assertions)]
fn asked_for(fault: &str, path: &Path) -> bool {
    use std::io::{BufRead, BufReader};

    let marked = |file| {
        let first = BufReader::new(file).lines().next();
        first.is_some_and(|line| line.is_ok_and(|line| line.ends_with(&format!("fault: {fault}"))))
    };
    std::env::var_os("RACELENS_TEST_FAULTS").is_some()
        && std::fs::File::open(path).is_ok_and(marked)
}

#[cfg(not(debug_assertions))]
fn asked_for(_: &str, _: &Path) -> bool {
    false
}

/// Panics if the first line of the file ends in `fault: panic`.
pub fn panic_point(path: &Path) {
    assert!(!asked_for("panic", path), "fault asked for by a test");
}

/// Blocks until cancelled if the first line of the file ends in `fault: stall`.
pub fn stall_point(path: &Path, control: &Control) {
    if asked_for("stall", path) {
        while control.check().is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }
}
