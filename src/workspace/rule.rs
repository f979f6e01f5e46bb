//! One `[[suppress]]` table, and the races or deadlocks that it matches.

use std::path::Path;

use globset::{GlobBuilder, GlobMatcher};

use crate::tsan::library_names;

/// What tells the id of a deadlock from that of a race.
pub const DEADLOCK_ID_PREFIX: &str = "dl-";

/// A rule matches a race or a deadlock if all of the keys that it has match.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// The line of its `[[suppress]]` header in `racelens.toml`, counted from 1.
    pub line: u64,
    pub reason: String,
    pub(super) id: Option<String>,
    pub(super) variable: Option<GlobMatcher>,
    pub(super) lock: Option<GlobMatcher>,
    pub(super) file: Option<GlobMatcher>,
    pub(super) function: Option<GlobMatcher>,
    pub(super) library: Option<GlobMatcher>,
}

/// Where one access of a race is.
#[derive(Clone, Debug, Default)]
pub struct Whereabouts {
    /// Relative to the workspace root, if it lies inside.
    pub file: Option<String>,
    /// The functions on its call stack, and the function that contains its line.
    pub functions: Vec<String>,
    /// The file names of the executable and the libraries on its call stack.
    pub modules: Vec<String>,
}

impl Rule {
    /// Its `id` key.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// Whether it has a `variable` or a `lock` key. It cannot have both.
    pub fn has_name(&self) -> bool {
        self.variable.is_some() || self.lock.is_some()
    }

    /// Whether that key, if it has one, matches this name from a trace or the source.
    pub fn allows_name(&self, name: &str) -> bool {
        let mut patterns = [&self.variable, &self.lock]
            .into_iter()
            .filter(|it| it.is_some());
        patterns.all(|pattern| allows(pattern, variable_names(name)))
    }

    /// Whether it can match no deadlock. A rule for `stats_*` must not hide one on `stats_mutex`.
    pub fn is_for_races(&self) -> bool {
        self.variable.is_some()
            || self
                .id()
                .is_some_and(|it| !it.starts_with(DEADLOCK_ID_PREFIX))
    }

    /// Whether it can match no race.
    pub fn is_for_deadlocks(&self) -> bool {
        self.lock.is_some()
            || self
                .id()
                .is_some_and(|it| it.starts_with(DEADLOCK_ID_PREFIX))
    }

    /// Whether those of `file`, `function` and `library` that it has match an access.
    pub fn allows_place(&self, access: &Whereabouts) -> bool {
        let files = access.file.iter().flat_map(|it| Path::new(it).ancestors());
        let functions = access.functions.iter().flat_map(|it| function_names(it));
        let libraries = access.modules.iter().flat_map(|it| library_names(it));
        let libraries = libraries.flat_map(|it| [it, it.strip_suffix(".so").unwrap_or(it)]);
        allows(&self.file, files)
            && allows(&self.function, functions)
            && allows(&self.library, libraries)
    }

    /// Whether [`Self::allows_place`] needs what only the source file can tell.
    pub fn looks_at_source(&self) -> bool {
        self.file.is_some() || self.function.is_some()
    }

    /// Whether it can hide one example of a pair of lines and leave another. A rule with an id is
    /// about one pair, so it counts only if it also names a variable.
    pub fn tells_examples_apart(&self) -> bool {
        self.has_name() || self.id.is_none() && (self.function.is_some() || self.library.is_some())
    }

    /// Two rules with the same text here match the same races.
    pub(super) fn keys(&self) -> String {
        let patterns = self.patterns().map(|it| Some(it.as_ref()?.glob().glob()));
        format!("{:?} {patterns:?}", self.id)
    }

    pub(super) fn selects_anything(&self) -> bool {
        self.id.is_some() || self.patterns().iter().any(|pattern| pattern.is_some())
    }

    fn patterns(&self) -> [&Option<GlobMatcher>; 5] {
        [
            &self.variable,
            &self.lock,
            &self.file,
            &self.function,
            &self.library,
        ]
    }
}

fn allows(pattern: &Option<GlobMatcher>, names: impl IntoIterator<Item: AsRef<Path>>) -> bool {
    let mut names = names.into_iter();
    (pattern.as_ref()).is_none_or(|pattern| names.any(|name| pattern.is_match(name)))
}

/// The names by which a rule can match a variable, so that a rule for an object covers its parts,
/// and other objects of the same name. For `table#2+16` these are also `table#2` and `table`. For
/// `Store::items_[3].price` they are also `Store::items_[3]` and `Store::items_`, and all three
/// without `Store::`.
fn variable_names(name: &str) -> Vec<&str> {
    let numbered = std::iter::successors(Some(name), |name| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem.strip_suffix(['+', '-', '#'])).filter(|_| stem.len() < name.len())
    });
    let mut names = Vec::from_iter(numbered);
    // The dot in `heap@main.cpp:12` starts no member.
    if name.contains('@') {
        return names;
    }
    let (mut starts, mut depth) = (vec![0], 0_usize);
    for (at, c) in name.char_indices() {
        match c {
            '<' | '(' => depth += 1,
            '>' | ')' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            '*' if at == 0 => starts.push(1),
            '.' | '[' => names.push(&name[..at]),
            '-' if name[at..].starts_with("->") => names.push(&name[..at]),
            ':' if name[at..].starts_with("::") => starts.push(at + 2),
            _ => {}
        }
    }
    let unscoped = |start| names.iter().filter_map(move |name| name.get(start..));
    let all = starts.into_iter().flat_map(unscoped);
    all.filter(|name| !name.is_empty()).collect()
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
    fn a_variable_pattern_needs_no_class_and_covers_members_and_elements() {
        let matches = |pattern, name| allows(&name_pattern(pattern).ok(), variable_names(name));
        let name = "shop::Store<a::B>::items_[3].price";
        for pattern in ["items_", "items_[3]", "items_[*].price", "Store<*>::items_"] {
            assert!(matches(pattern, name), "{pattern}");
        }
        for pattern in ["price", "items", "items_[4]", "shop", "B>::items_"] {
            assert!(!matches(pattern, name), "{pattern}");
        }
        assert!(matches("node", "*node"));
        assert!(matches("node", "node->next") && !matches("heap@main", "heap@main.c:12+8"));
    }

    #[test]
    fn a_library_pattern_needs_no_version_or_extension() {
        let matches = |pattern| {
            let rule = Rule {
                library: name_pattern(pattern).ok(),
                ..Rule::default()
            };
            rule.allows_place(&Whereabouts {
                modules: vec!["libz.so.1.2".into()],
                ..Whereabouts::default()
            })
        };
        assert!(
            ["libz", "libz.so", "libz.so.1", "lib?.so.1.2"]
                .into_iter()
                .all(matches)
        );
        assert!(!["lib", "libz.so.2", "libzstd"].into_iter().any(matches));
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
