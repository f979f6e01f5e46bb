//! Turns one call of a compiler into one whose result can be recorded.

use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::compilers::is_compiler;
use super::shell::which;
use crate::source::real_path;
use crate::workspace::BUILD_DIR;

/// Names the project's root while a copy of it is being built.
pub const ORIGINAL_VARIABLE: &str = "RACELENS_COPY_OF";

/// They come last, and so win over the project's own. Built-in and fortified string functions would
/// become code that is not recorded.
const COMMON: [&str; 5] = [
    "-fno-sanitize=all",
    "-fsanitize=thread",
    "-g",
    "-fno-builtin",
    "-U_FORTIFY_SOURCE",
];
/// gcc warns that ThreadSanitizer cannot handle fences, which `-Werror` would make an error.
const GCC: [&str; 1] = ["-Wno-tsan"];
/// By the recorded command line, the recorder knows that the build had [`CLANG_READS`].
const CLANG: [&str; 3] = [
    "-shared-libsan",
    "-Qunused-arguments",
    "-grecord-command-line",
];
/// Keeps the read in `x++`. clang refuses to get this twice.
const CLANG_READS: &str = "-tsan-instrument-read-before-write";

/// These add counters that all threads share, lose the source lines, or link in what the recorder
/// must replace.
const DROPPED: [&str; 13] = [
    "--coverage",
    "-fprofile-arcs",
    "-s",
    "-Wl,-s",
    "-Wl,-S",
    "-Wl,--strip-all",
    "-Wl,--strip-debug",
    "-gsplit-dwarf",
    "-gline-tables-only",
    "-static",
    "-static-pie",
    "-static-libtsan",
    "-static-libsan",
];

/// `call` is a compiler and its arguments, perhaps after a launcher such as ccache.
pub fn instrumenting(call: &[OsString]) -> Command {
    let launchers = call.iter().take_while(|it| !is_option(it)).take(3);
    let at = (launchers.into_iter().position(|it| is_compiler(it))).unwrap_or_default();
    let (compiler, arguments) = (&call[at], &call[at + 1..]);
    let mut command = Command::new(&call[0]);
    command.args(&call[1..=at]);
    // A question such as --version has no input, and one stand-in can end up calling another.
    let is_done = arguments.windows(2).any(|pair| pair == &COMMON[..2]);
    if is_done || arguments.iter().all(|it| is_option(it)) {
        command.args(arguments);
        return command;
    }
    command.args(arguments.iter().filter_map(|it| kept(it)));
    command.args(COMMON);
    if is_clang(compiler) {
        command.args(CLANG);
        if !arguments.iter().any(|it| it == CLANG_READS) {
            command.args(["-mllvm", CLANG_READS]);
        }
        if let Some(folder) = links(arguments).then(|| clang_runtime(compiler)).flatten() {
            command.args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
        }
    } else {
        command.args(GCC);
    }
    if let Some(root) = env::var_os(ORIGINAL_VARIABLE) {
        let copy = Path::new(&root).join(BUILD_DIR).into_os_string();
        let parts = ["-fdebug-prefix-map=".into(), copy, "=".into(), root];
        command.arg(OsString::from_iter(parts));
    }
    command
}

/// A lone dash is standard input.
fn is_option(argument: &OsStr) -> bool {
    matches!(argument.as_bytes(), [b'-', _, ..])
}

/// What becomes of one of the project's own arguments.
fn kept(argument: &OsStr) -> Option<OsString> {
    let bytes = argument.as_bytes();
    // The debug information must name the real files, but `__FILE__` may stay as it was.
    if let Some(mapping) = bytes.strip_prefix(b"-ffile-prefix-map=") {
        return Some(OsStr::from_bytes(&[b"-fmacro-prefix-map=", mapping].concat()).into());
    }
    let is_dropped =
        bytes.starts_with(b"-fdebug-prefix-map=") || DROPPED.iter().any(|it| argument == *it);
    (!is_dropped).then(|| argument.into())
}

fn links(arguments: &[OsString]) -> bool {
    let stops_early = |it: &OsString| {
        ["-c", "-S", "-E", "-M", "-MM", "-fsyntax-only"].contains(&&*it.to_string_lossy())
            || it.as_bytes().ends_with(b"-header")
    };
    !arguments.iter().any(stops_early)
}

/// The name of the real file nearly always tells, which saves starting the compiler to ask.
fn is_clang(compiler: &OsStr) -> bool {
    let file = real_path(&which(compiler).unwrap_or_default());
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    name.contains("clang")
        || !name.contains("gcc")
            && !name.contains("g++")
            && answer(compiler, "--version").contains("clang")
}

/// The folder of clang's shared runtime, in which the loader does not look by itself.
fn clang_runtime(compiler: &OsStr) -> Option<PathBuf> {
    let mut names = ["libclang_rt.tsan-x86_64.so", "libclang_rt.tsan.so"].into_iter();
    names.find_map(|name| {
        let file = PathBuf::from(answer(compiler, &format!("-print-file-name={name}")).trim());
        Some(file.parent()?.to_owned()).filter(|it| it.is_absolute())
    })
}

fn answer(compiler: &OsStr, question: &str) -> String {
    let output = Command::new(compiler).arg(question).output();
    String::from_utf8_lossy(&output.map(|it| it.stdout).unwrap_or_default()).into_owned()
}
