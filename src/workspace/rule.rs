//! One `[[suppress]]` table, and the races that it matches.

use std::path::Path;

use globset::{GlobBuilder, GlobMatcher};

/// A rule matches a race if all of the keys that it has match.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// The line of its `[[suppress]]` header in `racelens.toml`, counted from 1.
    pub line: u64,
    pub reason: String,
    pub(super) id: Option<String>,
    pub(super) variable: Option<GlobMatcher>,
    pub(super) file: Option<GlobMatcher>,
    pub(super) function: Option<GlobMatcher>,
}

/// Where one access of a race is.
#[derive(Clone, Debug, Default)]
pub struct Whereabouts {
    /// Relative to the workspace root, if it lies inside.
    pub file: Option<String>,
    /// The functions on its call stack, and the function that contains its line.
    pub functions: Vec<String>,
}

impl Rule {
    pub fn matches(&self, id: &str, variable: &str, accesses: &[Whereabouts; 2]) -> bool {
        let is_place = |access: &Whereabouts| {
            let files = access.file.iter().flat_map(|it| Path::new(it).ancestors());
            let functions = access.functions.iter().flat_map(|it| function_names(it));
            allows(&self.file, files) && allows(&self.function, functions)
        };
        self.id.as_ref().is_none_or(|own| own == id)
            && allows(&self.variable, variable_names(variable))
            && accesses.iter().any(is_place)
    }

    pub fn names_variable(&self, variable: &str) -> bool {
        self.variable.is_some() && allows(&self.variable, variable_names(variable))
    }

    /// The pattern of its `variable` key.
    pub fn variable(&self) -> Option<&str> {
        self.variable.as_ref().map(|pattern| pattern.glob().glob())
    }

    pub(super) fn selects_anything(&self) -> bool {
        let patterns = [&self.variable, &self.file, &self.function];
        self.id.is_some() || patterns.iter().any(|pattern| pattern.is_some())
    }
}

fn allows(pattern: &Option<GlobMatcher>, names: impl IntoIterator<Item: AsRef<Path>>) -> bool {
    let mut names = names.into_iter();
    (pattern.as_ref()).is_none_or(|pattern| names.any(|name| pattern.is_match(name)))
}

/// The names by which a rule can match a variable: for `table#2+16`, also `table#2` and `table`.
/// So a rule for an object covers its fields, and other objects of the same name.
fn variable_names(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem.strip_suffix(['+', '-', '#'])).filter(|_| stem.len() < name.len())
    })
}

/// The names by which a rule can match a function: for `void a::B<int>::f(int)`, that text itself,
/// `a::B::f`, `B::f` and `f`, and the same with `.` in place of `::`.
fn function_names(full: &str) -> Vec<String> {
    let (mut bare, mut depth) = (String::new(), 0_usize);
    let name = full.replace("(anonymous namespace)::", "");
    for c in name.chars() {
        match c {
            '(' if depth == 0 => break,
            _ if bare.contains("operator") => bare.push(c),
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            ' ' => bare.clear(),
            _ => bare.push(c),
        }
    }
    let parts = Vec::from_iter(bare.split([':', '.']).filter(|part| !part.is_empty()));
    let endings = (0..parts.len()).flat_map(|at| ["::", "."].map(|it| parts[at..].join(it)));
    endings.chain([full.to_owned()]).collect()
}

/// Only `*` and `?` are special, since names have brackets and braces of their own.
pub(super) fn name_pattern(text: &str) -> Result<GlobMatcher, globset::Error> {
    let mut glob = String::new();
    for c in text.chars() {
        match c {
            '*' if glob.ends_with('*') => {}
            '[' | ']' | '{' | '}' | '\\' => glob.extend(['\\', c]),
            _ => glob.push(c),
        }
    }
    let glob = GlobBuilder::new(&glob).backslash_escape(true).build()?;
    Ok(glob.compile_matcher())
}

/// As in `.gitignore`, a pattern with no `/` before its end applies in every folder.
pub(super) fn file_pattern(text: &str) -> Result<GlobMatcher, globset::Error> {
    let text = text.trim_end_matches('/');
    let glob = match text.contains('/') {
        true => text.trim_start_matches("./").to_owned(),
        false => format!("**/{text}"),
    };
    let glob = GlobBuilder::new(&glob).literal_separator(true).build()?;
    Ok(glob.compile_matcher())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_pattern_covers_whole_names_and_their_fields() {
        let matches = |pattern, name| allows(&name_pattern(pattern).ok(), variable_names(name));
        assert!(matches("stats_*", "stats_hits") && matches("a[0]", "a[0]"));
        assert!(matches("table", "table#2+16") && matches("table+16", "table+16"));
        assert!(!matches("table", "table2") && !matches("table+1", "table+16"));
    }

    #[test]
    fn a_function_pattern_needs_no_scope_or_parameters() {
        let matches = |pattern, name| allows(&name_pattern(pattern).ok(), function_names(name));
        for pattern in ["f", "B::f", "a.B.f", "B::*", "*f(int)"] {
            assert!(matches(pattern, "void a::B<c::D>::f(int)"), "{pattern}");
        }
        assert!(matches(
            "operator<<",
            "(anonymous namespace)::operator<<(int)"
        ));
        assert!(!matches("f", "self(int)") && !matches("D::f", "B<c::D>::f()"));
    }

    #[test]
    fn a_file_pattern_covers_folders() {
        let matches =
            |pattern, name| allows(&file_pattern(pattern).ok(), Path::new(name).ancestors());
        for pattern in [
            "a.c",
            "*.c",
            "lib",
            "src/",
            "./src/lib",
            "src/*",
            "**/lib/*.c",
        ] {
            assert!(matches(pattern, "src/lib/a.c"), "{pattern}");
        }
        assert!(!matches("lib/a.c", "src/lib/a.c") && !matches("src/*.c", "src/lib/a.c"));
    }
}
