//! CMake and ctest.

use std::collections::BTreeSet;
use std::path::Path;

use super::{JOBS, Recipe, System, calls, is_test_switch, read, read_all};
use crate::setup::quoted;
use crate::workspace::BUILD_DIR;

const LISTS: &str = "CMakeLists.txt";

pub const SYSTEM: System = System {
    files: &[LISTS],
    tools: &["cmake"],
    recipe,
};

/// Projects also name their parts with `project`, but seldom repeat the version of CMake.
pub fn is_top(folder: &Path) -> bool {
    calls(&read(&folder.join(LISTS))).any(|(name, _)| name == "cmake_minimum_required")
}

fn recipe(root: &Path) -> Recipe {
    let files = read_all(root, |name| name == LISTS || name.ends_with(".cmake"));
    let mut settings = BTreeSet::from(["-DCMAKE_BUILD_TYPE=Debug".to_owned()]);
    let (mut has_tests, mut tested_folder, mut writes_to_sources) = (false, None, false);
    for (file, text) in &files {
        for (name, arguments) in calls(text) {
            let words = Vec::from_iter(arguments.split_whitespace());
            has_tests |= name.contains("add_test") || name.ends_with("discover_tests");
            writes_to_sources |= words.windows(2).any(|pair| {
                (pair[0].ends_with("OUTPUT_DIRECTORY") || pair[0].ends_with("OUTPUT_PATH"))
                    && (pair[1].contains("SOURCE_DIR") || pair[1].contains("LIST_DIR"))
            });
            match (&*name, &words[..]) {
                ("enable_testing", _) | ("include", ["CTest"]) => {
                    let folder = file.parent().filter(|_| file.ends_with(LISTS));
                    let folder = folder.unwrap_or(Path::new(""));
                    tested_folder = Some(tested_folder.map_or(folder, |it: &Path| it.min(folder)));
                }
                ("option", [option, .., last]) if is_test_switch(option) && *last != "ON" => {
                    settings.insert(format!("-D{option}=ON"));
                }
                // A compiler that is named by its path is not looked for on PATH.
                (
                    "set",
                    [
                        variable @ ("CMAKE_C_COMPILER" | "CMAKE_CXX_COMPILER"),
                        path,
                        ..,
                    ],
                ) if path.contains('/') && file.ends_with(LISTS) => {
                    let language = variable.trim_end_matches("COMPILER");
                    let launcher = |it| format!("-D{language}{it}_LAUNCHER=\"racelens;compile\"");
                    settings.extend(["COMPILER", "LINKER"].map(launcher));
                }
                _ => {}
            }
        }
    }
    let settings = Vec::from_iter(settings).join(" ");
    // A project that puts its programs among its sources would overwrite the user's own.
    let (build, output, below) = match writes_to_sources {
        true => ("racelens build --copy --", "build", "build"),
        false => ("racelens build --", BUILD_DIR, ""),
    };
    let tests = tested_folder.filter(|_| has_tests).map(|folder| {
        let folder = Path::new(below).join(folder);
        let place = match folder.to_string_lossy().trim_end_matches('/') {
            "" => String::new(),
            folder => format!(" --test-dir {}", quoted(folder)),
        };
        format!("ctest{place} --output-on-failure --no-tests=error")
    });
    Recipe {
        system: "CMake",
        build: vec![
            format!("{build} cmake -S . -B {output} {settings}"),
            format!("{build} cmake --build {output} {JOBS}"),
        ],
        tests,
    }
}
