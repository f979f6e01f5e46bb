//! What to tell someone whose program cannot be recorded well.

use std::path::Path;

const GCC: &str = "gcc -g -fsanitize=thread";
const CLANG: &str = "clang -g -fsanitize=thread -shared-libsan";

pub fn not_instrumented(program: &str) -> String {
    format!(
        "nothing was recorded, because neither {program} nor anything it ran is instrumented; \
         compile and link with `{GCC}` or `{CLANG}`"
    )
}

pub fn static_runtime(program: &str) -> String {
    format!(
        "{program} cannot be recorded, because ThreadSanitizer's runtime is linked into it; \
         link with `{CLANG}`, or with `{GCC}` and without -static-libtsan"
    )
}

pub fn runtime_not_loaded(program: &str) -> String {
    format!(
        "nothing was recorded, because no instrumented code of {program} ran with the recorder; \
         compile every file with `{GCC}` or `{CLANG}`, and do not make the program set-user-ID"
    )
}

pub fn no_lines(binary: &str) -> String {
    format!(
        "{binary} has code without debug information, whose races get no source line; \
         compile with `-g -fsanitize=thread` and do not strip it"
    )
}

pub fn hidden_builtins(binary: &str) -> String {
    format!(
        "gcc may have turned short memcpy and strcmp calls of {binary} into unrecorded code, \
         which can hide a race or cause a false one; compile with -fno-builtin too"
    )
}

pub fn stale_source(file: &str) -> String {
    format!("{file} changed after the program was built, so its lines may be wrong; build again")
}

pub fn lost_binary(file: &str) -> String {
    format!("{file} was removed or replaced during the recording, so its names are missing")
}

/// Some libraries order threads with atomics of their own, which the recording cannot see.
pub fn about_library(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_str()?;
    let stem = name.split(['.', '-']).next()?;
    ["libgomp", "libomp", "libiomp5", "libtbb"]
        .contains(&stem)
        .then(|| {
            format!(
                "{name} orders threads in ways that are recorded only if it is instrumented; \
             otherwise races across its constructs may be false"
            )
        })
}
