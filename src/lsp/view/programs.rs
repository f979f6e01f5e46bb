//! What the name of a trace tells of the run that it holds.

use std::path::{Path, PathBuf};

/// The same for `app.trace`, `app.2.trace` and `app.2.explored-1.trace`, which are all one program.
pub fn program(trace: &Path) -> PathBuf {
    let stem = trace.with_extension("");
    let stem = without_number(&stem, EXPLORED).unwrap_or(stem);
    without_number(&stem, "").unwrap_or(stem)
}

/// Whether `racelens run --explore` steered the run.
pub fn is_explored(trace: &Path) -> bool {
    without_number(&trace.with_extension(""), EXPLORED).is_some()
}

const EXPLORED: &str = "explored-";

/// `stem` without its extension, if that is `prefix` and a number.
fn without_number(stem: &Path, prefix: &str) -> Option<PathBuf> {
    let number = stem.extension()?.to_str()?.strip_prefix(prefix)?;
    number.parse::<u32>().ok().map(|_| stem.with_extension(""))
}
