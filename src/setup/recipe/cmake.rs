//! CMake and ctest.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::reading::{calls, is_test_switch, read, read_all};
use super::{JOBS, Place, Recipe, System};
use crate::setup::quoted;
use crate::workspace::BUILD_DIR;

const LISTS: &str = "CMakeLists.txt";

pub const SYSTEM: System = System {
    files: &[LISTS],
    tools: &["cmake"],
    wrapper: None,
    recipe,
};

/// Projects also name their parts with `project`, but seldom repeat the version of CMake.
pub fn is_top(folder: &Path) -> bool {
    calls(&read(&folder.join(LISTS))).any(|(name, _)| name == "cmake_minimum_required")
}

fn recipe(root: &Path, sources: &str) -> Recipe {
    let mut facts = Facts::default();
    for (file, text) in read_all(root, |name| name == LISTS || name.ends_with(".cmake")) {
        for (name, arguments) in calls(&text) {
            facts.note(&file, &name, &Vec::from_iter(arguments.split_whitespace()));
        }
    }
    // A project that puts its programs among its sources would overwrite the user's own.
    let (build, output, below) = match facts.writes_to_sources {
        true => ("racelens build --copy --", "build", "build"),
        false => ("racelens build --", BUILD_DIR, ""),
    };
    let settings = String::from_iter(facts.settings.iter().map(|it| format!(" {it}")));
    let extras = Vec::from_iter(facts.excluded.intersection(&facts.tested).cloned());
    let targets = match &extras[..] {
        [] => String::new(),
        _ => format!(" --target all {}", extras.join(" ")),
    };
    let folders = facts
        .tests_folders
        .iter()
        .map(|it| Path::new(below).join(it));
    let folders = Vec::from_iter(folders.map(|it| it.to_string_lossy().into_owned()));
    let tests = (facts.has_tests && !folders.is_empty()).then(|| {
        match facts.has_check_target && facts.excludes_any && extras.is_empty() {
            true => format!("cmake --build ./{below} --target check"),
            false => ctest_in(&folders),
        }
    });
    Recipe {
        system: "CMake",
        place: Place::Apart,
        build: vec![
            format!("{build} cmake -S {sources} -B {output} -DCMAKE_BUILD_TYPE=Debug{settings}"),
            format!("{build} cmake --build {output} {JOBS}{targets}"),
        ],
        tests,
    }
}

fn ctest_in(folders: &[String]) -> String {
    let names = folders.iter().map(|it| it.trim_end_matches('/'));
    match Vec::from_iter(names)[..] {
        [""] => "ctest --output-on-failure --no-tests=error".into(),
        [only] => {
            let only = quoted(only);
            format!("ctest --test-dir {only} --output-on-failure --no-tests=error")
        }
        // Some of them may not be part of the build.
        ref all => {
            let all = Vec::from_iter(all.iter().map(|it| quoted(it))).join(" ");
            let each = r#"[ ! -d "$dir" ] || ctest --test-dir "$dir" --output-on-failure"#;
            format!("sh -c 'for dir; do {each} || failed=1; done; exit ${{failed:-0}}' sh {all}")
        }
    }
}

/// What a project's CMake files say, whichever branches are taken.
#[derive(Default)]
struct Facts {
    settings: BTreeSet<String>,
    writes_to_sources: bool,
    has_tests: bool,
    /// The outermost folders that enable testing. ctest finds nothing above them.
    tests_folders: BTreeSet<PathBuf>,
    /// The plain words in calls that add tests, among them the names of their programs.
    tested: BTreeSet<String>,
    /// Whether some target is built only on request, and the programs that are.
    excludes_any: bool,
    excluded: BTreeSet<String>,
    has_check_target: bool,
}

impl Facts {
    /// Takes in one call. Files come outermost first.
    fn note(&mut self, file: &Path, command: &str, words: &[&str]) {
        if command.contains("add_test") || command.ends_with("discover_tests") {
            self.has_tests = true;
            let names = words
                .iter()
                .map(|it| it.trim_start_matches("$<TARGET_FILE:"));
            let names = names.map(|it| it.trim_end_matches('>'));
            (self.tested).extend(names.filter(|it| quoted(it) == *it).map(Into::into));
        }
        self.writes_to_sources |= words.windows(2).any(|pair| {
            (pair[0].ends_with("OUTPUT_DIRECTORY") || pair[0].ends_with("OUTPUT_PATH"))
                && (pair[1].contains("SOURCE_DIR") || pair[1].contains("LIST_DIR"))
        });
        let is_excluded = words.contains(&"EXCLUDE_FROM_ALL");
        self.excludes_any |= is_excluded;
        match (command, words) {
            ("enable_testing", _) | ("include", ["CTest"]) => {
                // Any other file may be included at the top.
                let folder = file.parent().filter(|_| file.ends_with(LISTS));
                let folder = folder.unwrap_or(Path::new(""));
                if !self.tests_folders.iter().any(|it| folder.starts_with(it)) {
                    self.tests_folders.retain(|it| !it.starts_with(folder));
                    self.tests_folders.insert(folder.to_owned());
                }
            }
            ("add_executable", [name, ..]) if is_excluded => {
                self.excluded.insert((*name).to_owned());
            }
            ("add_custom_target", ["check", ..]) => self.has_check_target = true,
            ("option", [option, .., last]) if is_test_switch(option) && *last != "ON" => {
                self.settings.insert(format!("-D{option}=ON"));
            }
            // A compiler that is named by its path is not looked for on PATH.
            ("set", [variable, path, ..]) if path.contains('/') && file.ends_with(LISTS) => {
                if let Some(language @ ("CMAKE_C" | "CMAKE_CXX")) =
                    variable.strip_suffix("_COMPILER")
                {
                    let launcher = |it| format!("-D{language}_{it}_LAUNCHER=\"racelens;compile\"");
                    self.settings.extend(["COMPILER", "LINKER"].map(launcher));
                }
            }
            _ => {}
        }
    }
}
