//! Maven and Gradle. Java needs no special build, so they work in their usual folders.

use std::path::Path;

use ignore::WalkBuilder;

use super::reading::read;
use super::{Place, Recipe, System};
use crate::setup::shell::is_executable;
use crate::source::normalize;

const POM: &str = "pom.xml";
const GRADLE_SETTINGS: [&str; 2] = ["settings.gradle", "settings.gradle.kts"];

pub const MAVEN: System = System {
    files: &[POM],
    tools: &["mvn"],
    wrapper: Some("mvnw"),
    recipe: maven,
};

pub const GRADLE: System = System {
    files: &[
        GRADLE_SETTINGS[0],
        GRADLE_SETTINGS[1],
        "build.gradle",
        "build.gradle.kts",
    ],
    tools: &["gradle"],
    wrapper: Some("gradlew"),
    recipe: gradle,
};

/// The top of the build that has `folder` as a module, if that is not `folder` itself. Folders in
/// between need not have build files.
pub fn build_above(folder: &Path) -> Option<&Path> {
    let mut above = (folder.ancestors().zip(folder.ancestors().skip(1)))
        .take_while(|(inner, _)| !inner.join(".git").exists())
        .map(|(_, outer)| outer);
    let has_settings = |it: &Path| GRADLE_SETTINGS.iter().any(|name| it.join(name).is_file());
    if GRADLE.file_in(folder).is_some() {
        return (above.find(|it| has_settings(it))).filter(|_| !has_settings(folder));
    }
    MAVEN.file_in(folder)?;
    let parent = above.find(|it| has_module(it, folder))?;
    Some(build_above(parent).unwrap_or(parent))
}

fn has_module(parent: &Path, folder: &Path) -> bool {
    let pom = read(&parent.join(POM));
    let names = pom.split("<module>").skip(1);
    let names = names.filter_map(|it| it.split('<').next());
    let mut paths = names.map(|it| normalize(&parent.join(it.trim())));
    paths.any(|it| it == folder || it == folder.join(POM))
}

fn maven(root: &Path, sources: &str) -> Recipe {
    let maven = command(&MAVEN, root);
    let tests = format!("{maven} test --fail-at-end");
    recipe("Maven", root, sources, format!("{maven} compile"), tests)
}

/// `cleanTest` and `--no-build-cache` make Gradle run tests whose results it has already;
/// `test --rerun` would need Gradle 7.6.
fn gradle(root: &Path, sources: &str) -> Recipe {
    let gradle = format!("{} --no-daemon", command(&GRADLE, root));
    let tests = format!("{gradle} --no-build-cache --continue cleanTest test");
    recipe("Gradle", root, sources, format!("{gradle} classes"), tests)
}

/// The command for the tests builds too, so `build` is used only if there are none.
fn recipe(
    system: &'static str,
    root: &Path,
    sources: &str,
    build: String,
    tests: String,
) -> Recipe {
    let enter = (sources != ".").then(|| format!("cd {sources}"));
    let (build, tests) = match has_tests(root) {
        true => (None, Some(tests)),
        false => (Some(build), None),
    };
    Recipe {
        system,
        place: Place::Usual,
        build: enter.into_iter().chain(build).collect(),
        tests,
    }
}

/// A wrapper that was checked in on Windows is not executable.
fn command(system: &System, root: &Path) -> String {
    match system.wrapper_in(root) {
        Some(name) if is_executable(&root.join(name)) => format!("./{name}"),
        Some(name) => format!("sh ./{name}"),
        None => system.tools[0].to_owned(),
    }
}

fn has_tests(root: &Path) -> bool {
    has_source(root, |path| {
        let mut parts = path.iter().map(|it| it.to_string_lossy());
        parts.any(|it| it == "test" || it == "tests" || it.contains("Test"))
    })
}

/// Whether the relative path of some source file for the JVM is a wanted one.
pub fn has_source(root: &Path, is_wanted: impl Fn(&Path) -> bool) -> bool {
    let mut walk = WalkBuilder::new(root).parents(false).build().flatten();
    walk.any(|entry| {
        let path = entry.path().strip_prefix(root).unwrap_or(entry.path());
        crate::source::is_for_jvm(path) && is_wanted(path)
    })
}
