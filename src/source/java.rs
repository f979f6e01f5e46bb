//! From a Java class to its source file. A class file holds only its package and the file's last name.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ignore::WalkBuilder;

use super::outline::structure;
use super::resolve::normalize;
use super::text::SourceText;

/// The languages whose compilers write class files.
const EXTENSIONS: [&str; 4] = ["java", "kt", "scala", "groovy"];

/// A build file, and a folder beside it into which that build generates sources.
const GENERATED: [(&str, &str); 4] = [
    ("pom.xml", "target/generated-sources"),
    ("pom.xml", "target/generated-test-sources"),
    ("build.gradle", "build/generated"),
    ("build.gradle.kts", "build/generated"),
];

/// In a recorded file name, this stands between an archive and the path by package inside it, as in
/// `/jdk!/java/util/HashMap.java`. The recorder found no source for such a file.
pub(super) const IN_ARCHIVE: &str = "!/";

/// The source files of one workspace. The folder is walked once, when the first is asked for.
#[derive(Debug)]
pub(crate) struct JavaSources {
    root: PathBuf,
    /// By file name.
    files: OnceLock<HashMap<String, Vec<Source>>>,
}

#[derive(Debug)]
struct Source {
    path: PathBuf,
    /// With slashes. `None` if the file cannot be read.
    package: OnceLock<Option<String>>,
}

impl JavaSources {
    pub(crate) fn new(root: &Path) -> Self {
        Self {
            root: normalize(root),
            files: OnceLock::new(),
        }
    }

    /// The absolute path of the source of a class such as `com/acme/Bank$1`, whose `SourceFile`
    /// attribute is `file_name`.
    ///
    /// Of several, it is the one nearest to `origin`: the folder or jar that the class came from, or
    /// else the folder that the JVM ran in. If that leaves several, it is none.
    #[cfg_attr(not(recorder), allow(dead_code))]
    pub(crate) fn find(
        &self,
        class: &str,
        file_name: &str,
        origin: Option<&Path>,
    ) -> Option<PathBuf> {
        let package = class.rsplit_once('/').map_or("", |it| it.0);
        let origin = origin.map_or_else(|| self.root.clone(), normalize);
        let candidates = self.declaring(package, file_name);
        let candidates = Vec::from_iter(candidates.map(|it| (closeness(it, &origin), it)));
        let best = candidates.iter().map(|it| it.0).max()?;
        match Vec::from_iter(candidates.iter().filter(|it| it.0 == best))[..] {
            [(_, only)] => Some(only.to_path_buf()),
            _ => None,
        }
    }

    #[cfg(recorder)]
    pub(crate) fn all(&self) -> impl Iterator<Item = &Path> {
        let files = self.files.get_or_init(|| list(&self.root));
        files.values().flatten().map(|it| it.path.as_path())
    }

    /// The files of this name that declare this package, whatever folders they lie in.
    pub(super) fn declaring(&self, package: &str, name: &str) -> impl Iterator<Item = &Path> {
        let files = self.files.get_or_init(|| list(&self.root));
        let matching = files.get(name).into_iter().flatten().filter(move |file| {
            let read = || {
                Some(declared_package(
                    &file.path,
                    &SourceText::read(&file.path).ok()?,
                ))
            };
            file.package.get_or_init(read).as_deref() == Some(package)
        });
        matching.map(|it| it.path.as_path())
    }
}

/// Whether it is a source file in one of the JVM's languages.
pub(crate) fn is_for_jvm(path: &Path) -> bool {
    (path.extension()).is_some_and(|own| EXTENSIONS.iter().any(|it| own == *it))
}

fn list(root: &Path) -> HashMap<String, Vec<Source>> {
    let files_of = |walk: &WalkBuilder| {
        let paths = walk.build().flatten().map(ignore::DirEntry::into_path);
        Vec::from_iter(paths.filter(|it| it.is_file()))
    };
    let mut paths = files_of(WalkBuilder::new(root).parents(false));
    // Git ignores generated sources, so the walk has left them out.
    let generated = paths.iter().flat_map(|file| {
        let builds = GENERATED.iter().filter(|it| file.ends_with(it.0));
        builds.map(|it| file.with_file_name(it.1))
    });
    for folder in Vec::from_iter(generated) {
        paths.extend(files_of(WalkBuilder::new(folder).standard_filters(false)));
    }
    paths.retain(|it| is_for_jvm(it));
    paths.sort();
    paths.dedup();

    let mut files: HashMap<_, Vec<_>> = HashMap::new();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let (name, package) = (name.into_owned(), OnceLock::new());
        files
            .entry(name)
            .or_default()
            .push(Source { path, package });
    }
    files
}

/// How many folders the two share, whether the source lies right there, and whether both or neither
/// belong to tests. More is closer.
fn closeness(source: &Path, origin: &Path) -> (usize, bool, bool) {
    let shared = source
        .iter()
        .zip(origin)
        .take_while(|(a, b)| a == b)
        .count();
    let is_test = |path: &Path| {
        let mut folders = path.iter().skip(shared);
        folders.any(|it| it == "test" || it == "test-classes")
    };
    let is_there = source.iter().count() == shared + 1;
    (shared, is_there, is_test(source) == is_test(origin))
}

/// With slashes, and empty for the default package.
fn declared_package(path: &Path, text: &SourceText) -> String {
    let is_java = path.extension().is_some_and(|it| it == "java");
    // Elsewhere a line's end may stand for the semicolon, and Scala may have several declarations.
    let lines = structure(path, text).take_while(|line| !line.trim_start().starts_with("import "));
    let head = Vec::from_iter(lines).join(if is_java { " " } else { ";" });
    let names = head.split(';').filter_map(|statement| {
        let name = statement.trim_start().strip_prefix("package")?;
        let is_declaration = name.starts_with(char::is_whitespace) && !name.contains('{');
        is_declaration.then(|| name.replace(|c: char| c.is_whitespace() || c == '`', ""))
    });
    Vec::from_iter(names).join(".").replace('.', "/")
}

#[cfg(test)]
mod tests;
