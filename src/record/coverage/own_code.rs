//! Which sources and binaries are the workspace's own.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::source::real_path;
use crate::workspace::{BUILD_DIR, Workspace};

const SYSTEM_FOLDERS: [&str; 8] = [
    "/bin",
    "/lib",
    "/lib64",
    "/sbin",
    "/usr/bin",
    "/usr/lib",
    "/usr/lib64",
    "/usr/libexec",
];
/// Where package managers install into a project. Hidden folders such as `.venv` count too.
const PACKAGE_FOLDERS: [&str; 3] = ["node_modules", "site-packages", "vcpkg_installed"];
const SOURCE_EXTENSIONS: [&str; 7] = ["c", "cc", "cp", "cpp", "cxx", "c++", "C"];
/// Bounds the search for sources where the root is a whole home folder.
const MOST_FILES: usize = 500_000;

pub struct OwnCode {
    root: PathBuf,
    workspace: Workspace,
    /// C and C++ sources by file name.
    sources: OnceCell<HashMap<OsString, Vec<PathBuf>>>,
}

impl OwnCode {
    pub fn new(root: &Path) -> Self {
        Self {
            root: real_path(root),
            // `check` reports what is wrong with the settings.
            workspace: Workspace::load(root).unwrap_or_else(|_| Workspace::with_defaults(root)),
            sources: OnceCell::new(),
        }
    }

    /// The name of a file, from the root if it lies inside.
    pub fn name(&self, path: &Path) -> String {
        let inside = self.workspace.local_name(path);
        inside.unwrap_or_else(|| path.to_string_lossy().into_owned())
    }

    /// Whether a binary lies in the workspace, and was not installed there.
    pub fn holds(&self, binary: &Path) -> bool {
        let is_installed = |folder: &OsStr| {
            // Libtool builds into `.libs`.
            folder.as_encoded_bytes().starts_with(b".") && folder != ".libs" && folder != BUILD_DIR
                || PACKAGE_FOLDERS.iter().any(|it| folder == *it)
        };
        let inside = binary.parent().map(|it| it.strip_prefix(&self.root));
        inside.is_some_and(|it| it.is_ok_and(|it| !it.iter().any(is_installed)))
            && !is_system(binary)
    }

    /// The workspace's name for the source of a unit. `None` for assembly and for foreign code.
    pub fn source(&self, compiled: &Path) -> Option<String> {
        let mapped = || self.workspace.mapped_name(compiled.to_str()?);
        let name = (is_source(compiled).then(mapped)?).map(|name| self.root.join(name));
        // Debian's own objects have relative names, which only seem to lead into the workspace.
        let path = name.unwrap_or_else(|| compiled.to_owned());
        (self.workspace.local_name(&path)).filter(|_| path.is_file())
    }

    pub fn sources_named(&self, name: &str) -> &[PathBuf] {
        let sources = self.sources.get_or_init(|| {
            let mut sources: HashMap<_, Vec<_>> = HashMap::new();
            let entries = ignore::Walk::new(&self.root).flatten().take(MOST_FILES);
            for entry in entries.filter(|it| is_source(it.path())) {
                let name = entry.file_name().to_owned();
                sources.entry(name).or_default().push(entry.into_path());
            }
            sources
        });
        sources.get(OsStr::new(name)).map_or(&[], Vec::as_slice)
    }
}

pub fn is_source(path: &Path) -> bool {
    (path.extension()).is_some_and(|own| SOURCE_EXTENSIONS.iter().any(|it| own == *it))
}

pub fn is_system(binary: &Path) -> bool {
    SYSTEM_FOLDERS.iter().any(|it| binary.starts_with(it))
}

/// Whether a build system made the program only to try the compiler.
pub fn is_probe(program: &Path) -> bool {
    let folders = ["CMakeScratch", "CMakeTmp", "meson-private"];
    program.ends_with("conftest")
        || folders
            .iter()
            .any(|it| program.iter().any(|own| own == *it))
}
