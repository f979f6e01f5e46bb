//! The shell commands that build a project and run its tests, chosen by reading its build files.

mod cmake;
mod make;
mod meson;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::bail;
use ignore::WalkBuilder;

use super::shell::which;
use crate::workspace::{BUILD_DIR, CONFIG_FILE};

pub use make::MAKEFILES;

/// Lets a build use every core.
const JOBS: &str = "-j \"$(nproc)\"";

pub struct Recipe {
    /// The name of the build system.
    pub system: &'static str,
    /// Lines of shell.
    pub build: Vec<String>,
    /// The command that runs the tests in the build folder, if the project has any.
    pub tests: Option<String>,
}

struct System {
    /// Any of these at the root shows that a project uses it.
    files: &'static [&'static str],
    tools: &'static [&'static str],
    recipe: fn(&Path) -> Recipe,
}

/// The generators come first, since a makefile beside their files is often made by them.
const SYSTEMS: [System; 4] = [cmake::SYSTEM, meson::SYSTEM, make::AUTOTOOLS, make::SYSTEM];

impl System {
    fn file_in(&self, folder: &Path) -> Option<&'static str> {
        (self.files.iter().copied()).find(|it| folder.join(it).is_file())
    }

    fn missing_tool(&self) -> Option<&'static str> {
        self.tools.iter().copied().find(|it| which(it).is_none())
    }
}

/// The top of the project that `folder` is in, within one checkout. Build files in subfolders are
/// only parts, so it is the nearest that says it is the top, or else the nearest of all.
pub fn project_around(folder: &Path) -> Option<&Path> {
    let is_built = |it: &Path| SYSTEMS.iter().any(|system| system.file_in(it).is_some());
    let is_top = |it: &Path| {
        it.join(".git").exists() || cmake::is_top(it) || meson::is_top(it) || make::is_top(it)
    };
    let nearest = folder.ancestors().find(|it| is_built(it) || is_top(it));
    let nearest = nearest.filter(|it| is_built(it))?;
    let mut line = nearest.ancestors().take_while(|it| is_built(it));
    Some(line.find(|it| is_top(it)).unwrap_or(nearest))
}

impl Recipe {
    pub fn for_project(root: &Path) -> anyhow::Result<Self> {
        let used = Vec::from_iter(
            SYSTEMS
                .iter()
                .filter_map(|it| Some((it, it.file_in(root)?))),
        );
        // A makefile beside another system's files may only call that system.
        let is_fallback = |system: &System| system.files == MAKEFILES && used.len() > 1;
        let mut usable = used.iter().filter(|(it, _)| !is_fallback(it));
        if let Some((system, _)) = usable.find(|(it, _)| it.missing_tool().is_none()) {
            return Ok((system.recipe)(root));
        }
        if let Some((system, file)) = used.first() {
            let tool = system.missing_tool().unwrap_or_default();
            bail!("this project has a {file}, but {tool} is not on PATH; install it and try again");
        }
        bail!(
            "{} has no CMakeLists.txt, meson.build, configure script or Makefile; \
             go to the project's top folder, or put your own commands into {CONFIG_FILE}, such as: \
             record = \"racelens build -- cc -pthread *.c -o app && ./app\"",
            root.display()
        )
    }

    /// The `record` setting, with its comments.
    pub fn setting(&self) -> String {
        let run = match &self.tests {
            Some(tests) => format!("racelens exec -- {tests}"),
            None => {
                "# No tests were found, so this runs the one program that was built. To choose it\n\
                     # or to give it arguments, write: racelens exec -- ./PROGRAM ARGUMENTS\n\
                     racelens exec"
                    .to_owned()
            }
        };
        let (system, build) = (self.system, self.build.join("\n"));
        format!(
            "# How to build and run this {system} project. `racelens run` and the editors run these\n\
             # lines with sh, in this folder. Edit them freely: races are found only in code that runs.\n\
             record = '''\n\
             set -e\n\
             # In `racelens build`, gcc and clang add -g -fsanitize=thread -fno-builtin by themselves.\n\
             # Everything goes to {BUILD_DIR}/, which git ignores. Delete it to start afresh.\n\
             {build}\n\
             # `racelens exec` runs a command in that folder. This is the part that is recorded.\n\
             {run}\n\
             '''\n"
        )
    }
}

/// A build file without its comments. Empty if it cannot be read.
fn read(file: &Path) -> String {
    let bytes = fs::read(file).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let lines = (text.lines()).map(|line| line.split('#').next().unwrap_or_default());
    Vec::from_iter(lines).join("\n")
}

/// The project's own build files, outermost first: the relative path and the text of each.
fn read_all(root: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<(PathBuf, String)> {
    let foreign =
        "third_party third-party thirdparty 3rdparty extern external vendor deps subprojects";
    let walk = WalkBuilder::new(root)
        .parents(false)
        .filter_entry(move |entry| {
            !foreign.split(' ').any(|it| entry.file_name() == it)
                && !entry.path().join("CMakeCache.txt").exists()
        })
        .build();
    let wanted = (walk.flatten()).filter(|it| it.file_name().to_str().is_some_and(&is_wanted));
    let mut files = Vec::from_iter(wanted.filter_map(|it| {
        Some((
            it.path().strip_prefix(root).ok()?.to_owned(),
            read(it.path()),
        ))
    }));
    files.sort_by_key(|(path, _): &(PathBuf, _)| (path.iter().count(), path.clone()));
    files
}

/// Each call in a CMake or Meson file: its name in lower case, and its text up to the first `)`.
fn calls(text: &str) -> impl Iterator<Item = (String, &str)> {
    text.match_indices('(').map(|(at, _)| {
        let mut words = (text[..at].trim_end()).rsplit(|c: char| !is_in_name(c) && c != '.');
        let arguments = text[at + 1..].split(')').next().unwrap_or_default();
        let name = words.next().unwrap_or_default();
        (name.to_ascii_lowercase(), arguments.trim())
    })
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Whether a project's option of this name turns its ordinary tests on.
fn is_test_switch(option: &str) -> bool {
    let name = option.to_ascii_lowercase().replace('-', "_");
    let mut words = name.rsplit('_');
    let (last, before) = (words.next().unwrap_or_default(), words.next());
    name.chars().all(is_in_name)
        && ["test", "tests", "testing"].contains(&last)
        && before.is_none_or(|it| ["build", "enable", "with", "unit"].contains(&it))
}
