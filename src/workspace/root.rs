//! Which folder is the workspace of a command that is typed in a build folder.
//!
//! A build folder used to become a workspace of its own. One that still holds traces stays so until
//! the next recording, which moves them to the project.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::{CONFIG_FILE, TRACE_DIR, Workspace};
use crate::source::real_path;

/// A build folder, and the top of the sources that are built in it.
struct Build<'a> {
    folder: &'a Path,
    sources: PathBuf,
}

impl Workspace {
    /// The nearest folder at or above `dir` with `racelens.toml` or `.racelens`, or else `dir`.
    pub fn find_root(dir: &Path) -> &Path {
        dir.ancestors().find(|it| is_marked(it)).unwrap_or(dir)
    }

    /// As [`Self::find_root`], but a build folder without traces belongs to its project.
    pub fn root_for(dir: &Path) -> PathBuf {
        root_unless(dir, |_| true)
    }

    /// As [`Self::root_for`], but only traces that racelens did not record keep a build folder apart.
    #[cfg(recorder)]
    pub fn root_for_recording(dir: &Path) -> PathBuf {
        root_unless(dir, |trace| {
            trace.extension().is_none_or(|it| it != "trace")
        })
    }

    /// The workspace of a command that is typed in `dir`.
    pub fn around(dir: &Path) -> Result<Self, super::ConfigError> {
        let mut workspace = Self::load(&Self::root_for(dir))?;
        workspace.build_folder = Build::around(dir).map(|it| it.folder.to_owned());
        Ok(workspace)
    }

    /// The top of the sources, if `dir` is in a build folder.
    #[cfg(recorder)]
    pub fn sources_built_in(dir: &Path) -> Option<PathBuf> {
        Build::around(dir).map(|it| it.sources)
    }

    /// What a workspace in the build folder called the file that is now `name`. The ids in its
    /// baselines were made from that.
    pub fn former_name(&self, name: &str) -> String {
        if name.starts_with("../") {
            return name.to_owned();
        }
        let path = self.root.join(name);
        let inside = (self.build_folder.as_ref()).and_then(|it| path.strip_prefix(it).ok());
        inside.unwrap_or(&path).to_string_lossy().replace('\\', "/")
    }
}

fn is_marked(dir: &Path) -> bool {
    dir.join(CONFIG_FILE).exists() || dir.join(TRACE_DIR).is_dir()
}

pub(super) fn traces_of(root: &Path) -> Vec<PathBuf> {
    Workspace::with_defaults(root).discover().traces
}

/// The project's root, unless the build folder has a trace for which `keeps_apart` holds.
fn root_unless(dir: &Path, keeps_apart: impl Fn(&Path) -> bool) -> PathBuf {
    let nearest = Workspace::find_root(dir);
    let Some(build) = Build::around(dir) else {
        return nearest.to_owned();
    };
    let is_inside = nearest.starts_with(build.folder);
    if nearest.join(CONFIG_FILE).exists()
        || is_inside && traces_of(nearest).iter().any(|it| keeps_apart(it))
    {
        return nearest.to_owned();
    }
    let mut above = build.sources.ancestors();
    if let Some(marked) = above.find(|it| is_marked(it)) {
        return marked.to_owned();
    }
    // With `cmake -S src -B build`, the project is the checkout that holds both.
    let mut above = build.sources.ancestors();
    let checkout = (above.find(|it| build.folder.starts_with(it))).filter(|it| is_project(it));
    checkout.unwrap_or(&build.sources).to_owned()
}

impl<'a> Build<'a> {
    /// A build may hold the builds of its dependencies, so the outermost counts, within one checkout.
    fn around(dir: &'a Path) -> Option<Self> {
        let mut found: Option<Self> = None;
        for folder in dir.ancestors() {
            let sources = recorded_sources(folder).filter(|it| it != folder && it.is_dir());
            let sources = sources.or_else(|| guessed_sources(folder).filter(|_| found.is_none()));
            match sources {
                Some(sources) => found = Some(Self { folder, sources }),
                None if folder.join(".git").exists() || folder.join(CONFIG_FILE).exists() => break,
                None => {}
            }
        }
        found
    }
}

/// What CMake, Meson or automake noted in their build folder. A folder that was copied from
/// elsewhere names another copy's sources, which do not count.
fn recorded_sources(folder: &Path) -> Option<PathBuf> {
    let read = |name| {
        // Reading a pipe would never end.
        let file = Some(folder.join(name)).filter(|it| it.is_file())?;
        Some(String::from_utf8_lossy(&fs::read(file).ok()?).into_owned())
    };
    let lines = |text: String, keys: [&str; 2]| {
        keys.map(|key| Some(text.lines().find_map(|it| it.strip_prefix(key))?.to_owned()))
    };
    let [sources, build] = if let Some(cache) = read("CMakeCache.txt") {
        let keys = [
            "CMAKE_HOME_DIRECTORY:INTERNAL=",
            "CMAKE_CACHEFILE_DIR:INTERNAL=",
        ];
        lines(cache, keys)
    } else if let Some(info) = read("meson-info/meson-info.json") {
        let info: serde_json::Value = serde_json::from_str(&info).ok()?;
        ["source", "build"].map(|it| info["directories"][it].as_str().map(str::to_owned))
    } else if folder.join("config.status").exists() {
        lines(
            read("Makefile")?,
            ["abs_top_srcdir = ", "abs_top_builddir = "],
        )
    } else {
        return None;
    };
    let [sources, build] = [sources?, build?].map(|it| real_path(it.as_ref()));
    (build == real_path(folder)).then_some(sources)
}

/// The parent of a folder that is named like a build folder, if that looks like a project.
fn guessed_sources(folder: &Path) -> Option<PathBuf> {
    let name = folder.file_name()?.to_str()?.to_ascii_lowercase();
    let is_build = ["builddir", "out", "bin", "obj"].contains(&&*name)
        || name.split(['-', '_', '.']).any(|word| word == "build");
    let parent = folder.parent()?;
    (is_build && !is_project(folder) && is_project(parent)).then(|| parent.to_owned())
}

/// Whether it is a checkout, or holds a project's build file or its sources. A build folder may have
/// a `Makefile` too, and a home or temporary folder may hold anything.
fn is_project(folder: &Path) -> bool {
    let is_sign = |path: PathBuf| {
        let extension = path.extension().unwrap_or_default();
        let names = [".git", "CMakeLists.txt", "meson.build", "configure"];
        names.iter().any(|it| path.ends_with(it))
            || ["c", "cc", "cpp", "cxx"].iter().any(|it| extension == *it)
            || path.ends_with("src") && folder.join("Makefile").exists()
    };
    let mut entries = fs::read_dir(folder).into_iter().flatten().flatten();
    env::home_dir().is_none_or(|home| home != folder)
        && folder != env::temp_dir()
        && entries.any(|it| is_sign(it.path()))
}
