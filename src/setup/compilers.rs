//! Stand-ins for the compilers on `PATH`, which a build finds in their place.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, iter};

use super::shell::{is_executable, quoted, search_path};
use crate::source::real_path;

const COMPILERS: [&str; 6] = ["cc", "c++", "gcc", "g++", "clang", "clang++"];
/// These pose as compilers too, and look for the real one on `PATH`. They would find the stand-in.
const IMPOSTORS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];

/// Whether this is a name of gcc or clang for this machine, such as `x86_64-linux-gnu-g++-12`.
pub fn is_compiler(command: &OsStr) -> bool {
    let name = Path::new(command).file_name().unwrap_or_default();
    let name = name.to_str().unwrap_or_default();
    let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || ".-".contains(c));
    let (target, name) = name.rsplit_once('-').unwrap_or(("", name));
    let is_native = target.starts_with("x86_64-") && target.contains("linux");
    COMPILERS.contains(&name) && (target.is_empty() || is_native && !target.contains("musl"))
}

/// Writes the stand-ins into `folder`, and makes `command` use them.
pub fn stand_in(folder: &Path, command: &mut Command) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let path = Vec::from_iter(search_path().into_iter().filter(|it| it != folder));
    let racelens = word(&env::current_exe()?);
    write_script(&folder.join("racelens"), &format!("exec {racelens} \"$@\""))?;
    for (name, real) in installed(&path) {
        let line = format!("exec {racelens} compile {} \"$@\"", word(&real));
        write_script(&folder.join(name), &line)?;
    }
    // A build that strips its programs would take their source lines away.
    write_script(&folder.join("strip"), STRIP)?;
    let path = env::join_paths(iter::once(folder.to_owned()).chain(path));
    command.env("PATH", path.map_err(io::Error::other)?);

    for variable in ["CC", "CXX"] {
        let value = env::var(variable).unwrap_or_default();
        if value.contains('/') && !value.starts_with("racelens ") {
            command.env(variable, format!("racelens compile {value}"));
        }
    }
    Ok(())
}

/// Does nothing, except to copy the input where `-o` asks for an output.
const STRIP: &str = r#"while [ $# != 0 ]; do
    case $1 in -o) output=$2; shift ;; -*) ;; *) input=$1 ;; esac
    shift
done
[ -z "${output:-}" ] || cp "$input" "$output""#;

/// The compiler that each name stands for.
fn installed(path: &[PathBuf]) -> BTreeMap<OsString, PathBuf> {
    let mut found = BTreeMap::new();
    let folders = path.iter().filter(|it| it.is_absolute());
    for entry in folders.flat_map(fs::read_dir).flatten().flatten() {
        let (name, file) = (entry.file_name(), entry.path());
        let is_impostor = || IMPOSTORS.iter().any(|it| real_path(&file).ends_with(it));
        if is_compiler(&name) && is_executable(&file) && !is_impostor() {
            found.entry(name).or_insert(file);
        }
    }
    found
}

fn word(path: &Path) -> String {
    quoted(&path.to_string_lossy()).into_owned()
}

/// An unchanged script keeps its time, by which build tools would take it for a new compiler.
fn write_script(path: &Path, body: &str) -> io::Result<()> {
    let script = format!("#!/bin/sh\n{body}\n");
    if fs::read_to_string(path).is_ok_and(|old| old == script) {
        return Ok(());
    }
    let mut draft = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o777))
        .tempfile_in(path.parent().unwrap_or(path))?;
    draft.write_all(script.as_bytes())?;
    Ok(draft.into_temp_path().persist(path)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_compilers_for_this_machine_get_a_stand_in() {
        for name in "cc /opt/bin/g++ clang++-14 gcc-4.9 x86_64-linux-gnu-gcc-12".split(' ') {
            assert!(is_compiler(name.as_ref()), "{name}");
        }
        let others =
            "gcc-ar-12 clang-tidy c++filt arm-none-eabi-gcc x86_64-w64-mingw32-gcc main.cc";
        for name in others.split(' ') {
            assert!(!is_compiler(name.as_ref()), "{name}");
        }
    }
}
