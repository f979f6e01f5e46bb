//! The ThreadSanitizer suppressions that a process ran with.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::own_code::OwnCode;
use crate::tsan::{self, OPTIONS_VARIABLE, Options, Suppressions};

/// Also gives warnings of what cannot be read. `saved` is the runtime's file `P.options`.
pub fn read(saved: &[u8], program: &Path, own: &OwnCode) -> (Suppressions, Vec<String>) {
    let mut parts = saved.split(|&byte| byte == 0);
    let folder = Path::new(OsStr::from_bytes(parts.next().unwrap_or_default()));
    let mut next = || String::from_utf8_lossy(parts.next().unwrap_or_default());
    let (mut list, mut warnings) = (Suppressions::default(), Vec::new());

    let mut options = Options::new(folder, program);
    for source in ["__tsan_default_options", OPTIONS_VARIABLE] {
        if let Err(cause) = options.parse(&next()) {
            warnings.push(format!("{source}: {cause}"));
        }
    }
    if let Some(file) = options.suppressions_file() {
        let name = own.name(&file);
        warnings.extend(match tsan::read(&file) {
            Ok(text) => list.add(&name, &text),
            Err(error) => vec![format!(
                "cannot read the suppressions in {name}: {error}; \
                 correct `suppressions=` in ThreadSanitizer's options"
            )],
        });
    }
    warnings.extend(list.add("__tsan_default_suppressions", &next()));
    (list, warnings)
}
