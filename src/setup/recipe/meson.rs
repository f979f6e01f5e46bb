//! Meson.

use std::path::Path;

use super::reading::{calls, is_test_switch, read, read_all};
use super::{Place, Recipe, System};
use crate::workspace::BUILD_DIR;

const FILE: &str = "meson.build";

pub const SYSTEM: System = System {
    files: &[FILE],
    tools: &["meson", "ninja"],
    wrapper: None,
    recipe,
};

pub fn is_top(folder: &Path) -> bool {
    calls(&read(&folder.join(FILE))).any(|(name, _)| name == "project")
}

fn recipe(root: &Path, sources: &str) -> Recipe {
    let files = read_all(root, |name| name == FILE);
    let has_tests = (files.iter()).any(|(_, text)| calls(text).any(|(name, _)| name == "test"));
    let options = read(&root.join("meson.options")) + &read(&root.join("meson_options.txt"));
    let switches = String::from_iter(calls(&options).filter_map(|(_, it)| test_switch(it)));
    Recipe {
        system: "Meson",
        place: Place::Apart,
        build: vec![
            format!(
                "racelens build -- meson setup {BUILD_DIR} {sources} --buildtype debug{switches}"
            ),
            format!("racelens build -- meson compile -C {BUILD_DIR}"),
        ],
        // Instrumented tests are slower than their time limits expect.
        tests: has_tests.then(|| "meson test --print-errorlogs --timeout-multiplier 10".into()),
    }
}

/// The argument that turns an option on, if it is for the tests and off by default.
fn test_switch(declaration: &str) -> Option<String> {
    let name = (declaration.split('\'').nth(1)).filter(|it| is_test_switch(it))?;
    let default = declaration.rsplit_once("value")?.1;
    let default = default.trim_start_matches([' ', ':', '\'']);
    let opposites = [("false", "true"), ("disabled", "enabled")];
    let (_, on) = (opposites.iter()).find(|(off, _)| default.starts_with(off))?;
    Some(format!(" -D{name}={on}"))
}
