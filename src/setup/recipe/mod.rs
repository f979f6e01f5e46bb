//! The shell commands that build a project and run its tests, chosen by reading its build files.

mod cmake;
mod java;
mod make;
mod meson;
mod reading;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::bail;

use super::shell::{quoted, which};
use crate::workspace::{BUILD_DIR, CONFIG_FILE};

pub use make::{MAKEFILES, asks_git_for_top, reaches_outside};

/// Lets a build use every core.
const JOBS: &str = "-j \"$(nproc)\"";

const WITHOUT_TESTS: &str = "\
# No tests were found, so this runs the one program that was built. To choose it
# or to give it arguments, write: racelens exec -- ./PROGRAM ARGUMENTS
racelens exec";

const WITHOUT_JAVA_TESTS: &str = "\
# No tests were found. Add a line that runs your program, such as:
# java -cp CLASSES com.example.Main";

/// Where a recipe builds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// In racelens's own folder, with the flags for recording.
    Apart,
    /// Where the user's own build does.
    Usual,
}

pub struct Recipe {
    /// The name of the build system.
    pub system: &'static str,
    pub place: Place,
    /// Lines of shell.
    pub build: Vec<String>,
    /// The command that runs the tests in the build folder, if the project has any.
    pub tests: Option<String>,
}

struct System {
    /// Any of these at the root shows that a project uses it.
    files: &'static [&'static str],
    tools: &'static [&'static str],
    /// A script beside those files that fetches the tool, so that it need not be installed.
    wrapper: Option<&'static str>,
    /// Takes the folder with those files, and its name for a shell at the workspace root.
    recipe: fn(&Path, &str) -> Recipe,
}

/// Make comes last, since a makefile beside the others' files is often made by them, or calls them.
const SYSTEMS: [System; 6] = [
    cmake::SYSTEM,
    meson::SYSTEM,
    make::AUTOTOOLS,
    java::MAVEN,
    java::GRADLE,
    make::SYSTEM,
];

impl System {
    fn file_in(&self, folder: &Path) -> Option<&'static str> {
        (self.files.iter().copied()).find(|it| folder.join(it).is_file())
    }

    fn wrapper_in(&self, folder: &Path) -> Option<&'static str> {
        self.wrapper.filter(|it| folder.join(it).is_file())
    }

    fn missing_tool(&self, folder: &Path) -> Option<&'static str> {
        let missing = self.tools.iter().copied().find(|it| which(it).is_none());
        missing.filter(|_| self.wrapper_in(folder).is_none())
    }
}

/// The top of the project that `folder` is in, within one checkout. Build files in subfolders are
/// only parts, so it is the nearest that says it is the top, or else the nearest of all.
pub fn project_around(folder: &Path) -> Option<&Path> {
    let is_top = |it: &Path| {
        it.join(".git").exists() || cmake::is_top(it) || meson::is_top(it) || make::is_top(it)
    };
    let nearest = folder.ancestors().find(|it| is_built(it) || is_top(it));
    let nearest = nearest.filter(|it| is_built(it))?;
    if let Some(top) = java::build_above(nearest) {
        return Some(top);
    }
    let mut line = nearest.ancestors().take_while(|it| is_built(it));
    let top = line.find(|it| is_top(it)).unwrap_or(nearest);
    let is_project = |it: &&Path| is_built(it) || it.join(".git").exists();
    let parent = top
        .parent()
        .filter(|_| !is_top(top) && reaches_outside(top));
    Some(parent.filter(is_project).unwrap_or(top))
}

fn is_built(folder: &Path) -> bool {
    SYSTEMS.iter().any(|it| it.file_in(folder).is_some())
}

/// The folder with the build files: the root, or else its subfolder that holds `here`, or else the
/// only subfolder that has any.
fn sources(root: &Path, here: &Path) -> anyhow::Result<PathBuf> {
    if is_built(root) {
        return Ok(root.to_owned());
    }
    let is_other = |folder: &Path| {
        let marks = ["CMakeCache.txt", "conf.py", "Doxyfile"];
        folder.ends_with(BUILD_DIR) || marks.iter().any(|it| folder.join(it).exists())
    };
    let folders = fs::read_dir(root).into_iter().flatten().flatten();
    let folders = folders.map(|it| it.path());
    let mut parts = Vec::from_iter(folders.filter(|it| is_built(it) && !is_other(it)));
    parts.sort();
    match (parts.iter().find(|it| here.starts_with(it)), &parts[..]) {
        (Some(part), _) | (None, [part]) => Ok(part.clone()),
        (None, [first, second, ..]) => bail!(
            "there are build files in several folders, such as {} and {}; \
             type `racelens init` in the one that you mean",
            first.display(),
            second.display()
        ),
        (None, []) => bail!(
            "{} has no CMakeLists.txt, meson.build, configure script, Makefile, pom.xml or \
             build.gradle; go to the project's top folder, or put your own commands into \
             {CONFIG_FILE}, such as: record = \"{}\"",
            root.display(),
            match java::has_source(root, |_| true) {
                true => "javac -d out *.java && java -cp out Main",
                false => "racelens build -- cc -pthread *.c -o app && ./app",
            }
        ),
    }
}

impl Recipe {
    /// For the workspace at `root`, asked for in the folder `here`.
    pub fn for_project(root: &Path, here: &Path) -> anyhow::Result<Self> {
        let sources = sources(root, here)?;
        let name = match sources.strip_prefix(root)?.to_string_lossy() {
            name if name.is_empty() => ".".to_owned(),
            name => quoted(&format!("./{name}")).into_owned(),
        };
        let used = SYSTEMS.iter().filter(|it| it.file_in(&sources).is_some());
        let used = Vec::from_iter(used);
        // A makefile beside another system's files may only call that system.
        let is_fallback = |system: &System| system.files == MAKEFILES && used.len() > 1;
        let mut usable = used.iter().filter(|it| !is_fallback(it));
        if let Some(system) = usable.find(|it| it.missing_tool(&sources).is_none()) {
            return Ok((system.recipe)(&sources, &name));
        }
        let file = used.first().and_then(|it| it.file_in(&sources));
        let tool = used.first().and_then(|it| it.missing_tool(&sources));
        let [file, tool] = [file, tool].map(Option::unwrap_or_default);
        bail!("this project has a {file}, but {tool} is not on PATH; install it and try again")
    }

    /// The `record` setting, with its comments.
    pub fn setting(&self) -> String {
        let (system, build) = (self.system, self.build.join("\n"));
        let steps = match self.place {
            Place::Apart => {
                let run = self
                    .tests
                    .as_ref()
                    .map(|it| format!("racelens exec -- {it}"));
                format!(
                    "# In `racelens build`, gcc and clang add -g -fsanitize=thread -fno-builtin by themselves.\n\
                     # Everything goes to {BUILD_DIR}/, which git ignores. Delete it to start afresh.\n\
                     {build}\n\
                     # `racelens exec` runs a command in that folder. This is the part that is recorded.\n\
                     {}",
                    run.as_deref().unwrap_or(WITHOUT_TESTS)
                )
            }
            Place::Usual => format!(
                "# Each JVM that runs your code is recorded. Those of {system} itself are not.\n\
                 {}{}",
                String::from_iter(self.build.iter().map(|it| format!("{it}\n"))),
                self.tests.as_deref().unwrap_or(WITHOUT_JAVA_TESTS)
            ),
        };
        format!(
            "# How to build and run this {system} project. `racelens run` and the editors run these\n\
             # lines with sh, in this folder. Edit them freely: races are found only in code that runs.\n\
             record = '''\n\
             set -e\n\
             {steps}\n\
             '''\n"
        )
    }
}
