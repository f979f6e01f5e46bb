//! A workspace on disk.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use tempfile::TempDir;
use tower_lsp::lsp_types::Url;

pub const BANK: &str = "src/bank.c";
pub const AUDIT: &str = "src/audit.c";
pub const TRACE: &str = ".racelens/bank.std";

pub const BANK_TEXT: &str = "\
void deposit(int amount) {
    balance += amount;
    lock(&m);
    unlock(&m);
}
int main() { start(audit); }
";

pub const AUDIT_TEXT: &str = "\
void audit(void) {
    lock(&m);
    unlock(&m);
    print(balance);
}
";

/// The lock orders the two accesses in this run, but not in every run.
pub const RACY: &str = "\
T1|fork(T2)|src/bank.c:6
T1|w(balance)|src/bank.c:2
T1|acq(m)|src/bank.c:3
T1|rel(m)|src/bank.c:4
T2|acq(m)|src/audit.c:2
T2|rel(m)|src/audit.c:3
T2|r(balance)|src/audit.c:4
";

pub const FIXED: &str = "\
T1|w(balance)|src/bank.c:2
T1|fork(T2)|src/bank.c:6
T2|r(balance)|src/audit.c:4
";

/// A trace with one race: a write of `variable` at `write` and a read at `read`.
pub fn race(variable: &str, write: &str, read: &str) -> String {
    format!("T1|w({variable})|{write}\nT2|r({variable})|{read}\n")
}

pub struct Project {
    dir: TempDir,
}

impl Project {
    /// The two source files, and no trace.
    pub fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let project = Self { dir };
        project.write(BANK, BANK_TEXT);
        project.write(AUDIT, AUDIT_TEXT);
        project
    }

    pub fn with_trace(trace: &str) -> Self {
        let project = Self::new();
        project.write(TRACE, trace);
        project
    }

    pub fn root(&self) -> PathBuf {
        self.outside("my project")
    }

    /// A path beside the workspace.
    pub fn outside(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.root().join(file)
    }

    pub fn uri(&self, file: &str) -> String {
        Url::from_file_path(self.path(file)).unwrap().into()
    }

    /// `TextDocumentPositionParams` for the start of `line`, counted from 0.
    pub fn at(&self, file: &str, line: u32) -> Value {
        position(&self.uri(file), line)
    }

    /// Replaces the file atomically.
    pub fn write(&self, file: &str, text: &str) {
        let (path, staged) = (self.path(file), self.outside("staged"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&staged, text).unwrap();
        fs::rename(staged, path).unwrap();
    }

    pub fn backdate(&self, file: &str, hours: u64) {
        let then = SystemTime::now() - Duration::from_secs(hours * 60 * 60);
        let file = fs::File::options().write(true).open(self.path(file));
        file.unwrap().set_modified(then).unwrap();
    }
}

pub fn position(uri: &str, line: u32) -> Value {
    json!({"textDocument": {"uri": uri}, "position": {"line": line, "character": 0}})
}

pub fn range(line: u32, from: u32, to: u32) -> Value {
    json!({"start": {"line": line, "character": from}, "end": {"line": line, "character": to}})
}

pub fn path_of(uri: &Value) -> PathBuf {
    Url::parse(text(uri)).unwrap().to_file_path().unwrap()
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().expect("a string")
}

#[track_caller]
pub fn list(value: &Value) -> &[Value] {
    value.as_array().expect("an array")
}
