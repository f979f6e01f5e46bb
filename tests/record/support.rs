//! A scratch project to build and record programs in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const GCC: &str = "gcc -g -fsanitize=thread -pthread";
pub const CLANG: &str = "clang -g -fsanitize=thread -shared-libsan -pthread -mcx16";

pub fn programs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/record/programs")
}

pub struct Project(TempDir);

impl Project {
    pub fn new() -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        // Marks the root, whatever the folders above the scratch folder hold.
        project.write("racelens.toml", "");
        fs::copy(programs().join("common.h"), project.path("common.h")).unwrap();
        project
    }

    /// A project in which gcc has built one of the test programs as `app`.
    pub fn with_app(program: &str) -> Self {
        let project = Self::new();
        project.build(GCC, program, "-o app");
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Copies one of the test programs here and compiles it, also with the flags that follow
    /// `// flags:` in it.
    pub fn build(&self, compiler: &str, program: &str, flags: &str) {
        let source = fs::read_to_string(programs().join(program)).unwrap();
        let own = source.lines().find_map(|it| it.strip_prefix("// flags:"));
        let flags = format!("{flags} {}", own.unwrap_or_default());
        self.write(program, source);
        let compiler = match program.ends_with(".cpp") {
            true => {
                compiler
                    .replacen("gcc", "g++", 1)
                    .replacen("clang", "clang++", 1)
                    + " -std=c++20"
            }
            false => compiler.to_owned(),
        };
        let output = self.run(&format!(
            "{compiler} -Wall -Wextra -Werror {program} {flags}"
        ));
        assert!(
            output.status.success(),
            "{compiler} failed: {}",
            stderr(&output)
        );
    }

    /// A shell command at the project's root, in which `racelens` is the built binary.
    pub fn shell(&self, line: &str) -> Command {
        let binary = Path::new(env!("CARGO_BIN_EXE_racelens"));
        let folder = binary.parent().unwrap().display();
        let mut command = Command::new("bash");
        command.args(["-c", line]).current_dir(self.0.path());
        command.env(
            "PATH",
            format!("{folder}:{}", std::env::var("PATH").unwrap()),
        );
        command.env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.shell(line).output().unwrap()
    }

    /// Runs a command that must end with this status.
    pub fn expect(&self, status: i32, line: &str) -> Output {
        let output = self.run(line);
        assert_eq!(
            output.status.code(),
            Some(status),
            "{line}: {}",
            stderr(&output)
        );
        output
    }

    /// The JSON report on these traces, which must leave nothing undecided.
    pub fn report(&self, traces: &str) -> Value {
        let output = self.run(&format!("racelens check --format json {traces}"));
        let report: Result<Value, _> = serde_json::from_slice(&output.stdout);
        let report = report.unwrap_or_else(|_| panic!("no report: {}", stderr(&output)));
        assert_eq!(report["complete"], true, "{report:#}");
        report
    }

    /// The files in `.racelens`, sorted.
    pub fn stored(&self) -> Vec<String> {
        let entries = fs::read_dir(self.path(".racelens")).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

pub fn stdout(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// The reported pairs, each as two `file:line`, sorted.
pub fn reported(report: &Value) -> Vec<[String; 2]> {
    let races = report["races"].as_array().unwrap().iter();
    sorted(races.map(|race| {
        [0, 1].map(|at| {
            let access = &race["accesses"][at];
            format!(
                "{}:{}",
                access["file"].as_str().unwrap_or("?"),
                access["line"]
            )
        })
    }))
}

/// The pairs that a test program marks, in the form of `reported`. The lines of one pair end in the
/// same letter, as in `// race A`, or `// race A B` for a line that is in two pairs.
pub fn marked(program: &str) -> Vec<[String; 2]> {
    let source = fs::read_to_string(programs().join(program)).unwrap();
    sorted(('A'..='Z').filter_map(|letter| {
        let lines = (1..).zip(source.lines());
        let letters = |text: &str| Some(text.rsplit_once("// race ")?.1.to_owned());
        let lines = lines.filter(|(_, text)| letters(text).is_some_and(|it| it.contains(letter)));
        let lines = Vec::from_iter(lines.map(|(line, _)| format!("{program}:{line}")));
        Some([lines.first()?.clone(), lines.last()?.clone()])
    }))
}

fn sorted(pairs: impl Iterator<Item = [String; 2]>) -> Vec<[String; 2]> {
    let mut pairs = Vec::from_iter(pairs);
    pairs.iter_mut().for_each(|pair| pair.sort());
    pairs.sort();
    pairs
}
