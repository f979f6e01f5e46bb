//! What the comments of a test program say.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::tools::repository;

pub fn programs() -> PathBuf {
    repository().join("tests/java/programs")
}

pub struct Program {
    /// Such as `safe/Monitors.java`.
    pub file: String,
    pub source: String,
}

impl Program {
    /// From a name such as `safe/Monitors`.
    pub fn named(name: &str) -> Self {
        let file = format!("{name}.java");
        let source = fs::read_to_string(programs().join(&file)).unwrap();
        Self { file, source }
    }

    pub fn in_folder(folder: &str) -> Vec<Self> {
        let files = programs().join(folder).read_dir().unwrap();
        let names = files.map(|it| it.unwrap().path().file_stem().unwrap().to_owned());
        let names = BTreeSet::from_iter(names).into_iter();
        Vec::from_iter(names.map(|it| Self::named(&format!("{folder}/{}", it.display()))))
    }

    pub fn class(&self) -> &str {
        Path::new(&self.file).file_stem().unwrap().to_str().unwrap()
    }

    /// The first Java that has all it uses, from `// java: 21`.
    pub fn oldest_java(&self) -> u32 {
        self.header("java").map_or(17, |it| it.parse().unwrap())
    }

    /// For the JVM, from `// options: -Xmx48m`.
    pub fn options(&self) -> &str {
        self.header("options").unwrap_or_default()
    }

    fn header(&self, key: &str) -> Option<&str> {
        let prefix = format!("// {key}: ");
        self.source.lines().find_map(|it| it.strip_prefix(&prefix))
    }

    /// The pairs of lines that end in the same `// race A`, as `support::reported` gives them.
    pub fn races(&self) -> Vec<[String; 2]> {
        let pair = |lines: Vec<String>| [lines[0].clone(), lines[lines.len() - 1].clone()];
        self.marked("race").into_iter().map(pair).collect()
    }

    /// The sets of lines that end in the same mark, each as `file:line`, sorted.
    pub fn marked(&self, word: &str) -> Vec<Vec<String>> {
        let sets = ('A'..='Z').map(|letter| {
            let mark = format!("// {word} {letter}");
            let lines = (1..).zip(self.source.lines());
            let lines = lines.filter(|(_, text)| text.ends_with(&mark));
            Vec::from_iter(BTreeSet::from_iter(
                lines.map(|(line, _)| format!("{}:{line}", self.file)),
            ))
        });
        Vec::from_iter(BTreeSet::from_iter(sets.filter(|it| !it.is_empty())))
    }
}
