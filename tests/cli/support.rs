//! A scratch project to run the binary in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// Two threads write `x` with nothing between them.
pub const RACY: &str = "T1|w(x)|t.c:1\nT2|w(x)|t.c:2\n";
/// The same writes, under one lock.
pub const SAFE: &str = "\
T1|acq(l)|t.c:1
T1|w(x)|t.c:2
T1|rel(l)|t.c:3
T2|acq(l)|t.c:4
T2|w(x)|t.c:5
T2|rel(l)|t.c:6
";
pub const COMPLETE: &str = "no other race is predictable from this trace";

pub struct Project(TempDir);

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        // Marks the root, whatever the folders above the scratch folder hold.
        fs::create_dir(project.path(".racelens")).unwrap();
        for (name, content) in files {
            project.write(name, content);
        }
        project
    }

    /// A project with one trace, `t.std`.
    pub fn of(trace: &str) -> Self {
        Self::new(&[("t.std", trace)])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// The binary with these space-separated arguments, at the project's root.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_racelens"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// The report of `check` with these arguments.
    pub fn json(&self, arguments: &str) -> Value {
        let run = self.run(&format!("check --format json {arguments}"));
        serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("no JSON: {run:?}"))
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// Checks for an error that mentions `cause`, and for no output beside it.
    #[track_caller]
    pub fn assert_error(&self, cause: &str) {
        assert_eq!((self.status, &*self.stdout), (2, ""), "{self:?}");
        assert!(self.stderr.starts_with("error: "), "{self:?}");
        assert!(self.stderr.contains(cause), "{self:?}");
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code().expect("the process was not killed"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

pub fn cases_dir() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")
}

pub fn case(name: &str) -> String {
    fs::read_to_string(cases_dir().join(name)).unwrap()
}

/// One field of each element of a JSON list, as text. `pointer` is like `/accesses/0/line`.
pub fn column(list: &Value, pointer: &str) -> Vec<String> {
    let values = list.as_array().unwrap().iter();
    let values = values.map(|element| element.pointer(pointer).unwrap());
    Vec::from_iter(values.map(|value| value.as_str().map_or(value.to_string(), str::to_owned)))
}

/// The example event pairs of a list of races, as `E1 E2`.
pub fn event_pairs(races: &Value) -> Vec<String> {
    let [first, second] = ["/accesses/0/event", "/accesses/1/event"].map(|at| column(races, at));
    Vec::from_iter(first.iter().zip(second).map(|(a, b)| format!("{a} {b}")))
}
