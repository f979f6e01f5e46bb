//! What to tell someone whose program cannot be recorded well.

const GCC: &str = "gcc -g -fsanitize=thread";
const CLANG: &str = "clang -g -fsanitize=thread -shared-libsan";

pub fn not_instrumented(program: &str) -> String {
    format!(
        "nothing was recorded, because neither {program} nor anything it ran is instrumented; \
         compile and link with `{GCC}` or `{CLANG}`, or let `racelens init` set that up"
    )
}

pub const NO_TEST_RAN: &str = "nothing was recorded, because `record` in racelens.toml ran no \
    instrumented program; build with `racelens build -- COMMAND`, and then run a test or a program \
    with `racelens exec -- COMMAND`";

const RUN_ALL_TESTS: &str = "they may be missing, skipped or up to date: with Gradle, run \
    `--no-build-cache cleanTest test`, and with Maven, do not set forkCount to 0";

pub fn no_test_jvm() -> String {
    format!(
        "nothing was recorded, because the build tool started no JVM for tests; {RUN_ALL_TESTS}"
    )
}

pub fn no_test_recorded(folders: &str) -> String {
    format!(
        "no test in {folders} was recorded, so the report says nothing of them; {RUN_ALL_TESTS}"
    )
}

pub const NO_JAVA_PROGRAM: &str = "nothing was recorded, because the JVM ran no program; \
    give it a main class or a jar, as in `java -cp out Main`";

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

/// `what` is a source file, a library or a program. `binary` holds that file, and nothing that is
/// instrumented.
pub fn uninstrumented(what: &str, binary: Option<&str>) -> String {
    let whole = binary.map_or_else(String::new, |it| format!(" and the rest of {it}"));
    format!(
        "{what} was not instrumented, so its races cannot be found; \
         compile it{whole} with `-g -fsanitize=thread`"
    )
}

pub fn more_uninstrumented(count: usize, folders: &str) -> String {
    format!(
        "{count} more files in {folders}/ were not instrumented, so their races cannot be found; \
         compile them with `-g -fsanitize=thread`"
    )
}

pub fn not_started(program: &str) -> String {
    format!(
        "{program} was not recorded, because it died in the loader or ran without the recorder; \
         supply the library or symbol that the loader's message names, \
         or else keep LD_PRELOAD in its environment"
    )
}

pub fn missing_symbol(program: &str, symbol: &str) -> String {
    format!(
        "{program} did not run to its end, and the loader ends it at any call of `{symbol}`, \
         which none of its libraries defines; supply that function and record again"
    )
}

pub fn unmodelled(library: &str) -> String {
    format!(
        "{library} orders threads in ways that are not recorded, so races may be false; \
         build it with `-fsanitize=thread` too, or check by hand whether it orders the two accesses"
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
