//! Compiles the test programs once, and records one of them in a project of its own.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use serde_json::{Value, json};

use super::marks::{Program, programs};
use super::tools::{SHORT_LIVED, VERSIONS, jdk, using};
use crate::support::{Project, reported, stderr};

const FOLDERS: [&str; 5] = ["common", "safe", "racy", "deadlock", "special"];

/// If set, each program is recorded so many times on every JDK.
const MATRIX: &str = "RACELENS_JAVA_MATRIX";

/// The class files of all programs. They are kept from run to run while no program changes.
static CLASSES: LazyLock<PathBuf> = LazyLock::new(|| {
    let all = Vec::from_iter(FOLDERS.into_iter().flat_map(Program::in_folder));
    let key = hash(Vec::from_iter(all.iter().map(|it| &it.source)));
    let parent = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let folder = parent.join(format!("java-{key:x}"));
    if !folder.exists() {
        let draft = tempfile::tempdir_in(parent).unwrap();
        for version in [17, 21] {
            let files = all.iter().filter(|it| it.oldest_java() == version);
            compile(version, files.map(|it| &it.file), draft.path());
        }
        // Another test process may have got there first.
        fs::rename(draft.path(), &folder).ok();
    }
    folder
});

fn compile<'a>(version: u32, files: impl Iterator<Item = &'a String>, out: &Path) {
    let mut javac = Command::new(jdk(version).join("bin/javac"));
    javac.args(SHORT_LIVED.split(' ').map(|it| format!("-J{it}")));
    javac.args(["-encoding", "UTF-8", "-cp"]).arg(out);
    let output = javac.arg("-d").arg(out).args(files).current_dir(programs());
    let output = output.output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A project with one program's source, and its classes in `out`.
pub struct Case {
    pub project: Project,
    pub program: Program,
}

impl Case {
    pub fn new(name: &str) -> Self {
        let (project, program) = (Project::new(), Program::named(name));
        for own in Program::in_folder("common").iter().chain([&program]) {
            project.write(&own.file, &own.source);
        }
        for class in CLASSES.read_dir().unwrap().map(Result::unwrap) {
            let name = format!("out/{}", class.file_name().display());
            project.write(&name, fs::read(class.path()).unwrap());
        }
        Self { project, program }
    }

    /// The JDK of each recording. To keep the suite short, programs take turns at the versions.
    pub fn versions(&self, recordings: usize) -> Vec<u32> {
        let usable = VERSIONS.into_iter();
        let usable = Vec::from_iter(usable.filter(|&it| it >= self.program.oldest_java()));
        if let Ok(times) = env::var(MATRIX) {
            let times = times.parse();
            return usable.repeat(times.unwrap_or_else(|_| panic!("{MATRIX} is no number")));
        }
        let first = self.program.file.bytes().map(usize::from).sum::<usize>() % usable.len();
        let turns = usable.iter().copied().cycle().skip(first);
        turns.take(recordings).collect()
    }

    /// The shell line that records the program.
    pub fn line(&self, version: u32, options: &str) -> String {
        let (own, class) = (self.program.options(), self.program.class());
        let jdk = using(version);
        format!("{jdk} racelens record -- java {own} {options} -cp out {class}")
    }

    /// Records the program, and expects its marked races and no warning.
    #[track_caller]
    pub fn record(&self, version: u32, options: &str) -> Value {
        self.project.expect(0, &self.line(version, options));
        self.report(version, "")
    }

    #[track_caller]
    pub fn report(&self, version: u32, flags: &str) -> Value {
        let report = self.project.report(flags);
        if reported(&report) != self.program.races() {
            let text = self.project.run("racelens check").stdout;
            let (marked, text) = (self.program.races(), String::from_utf8_lossy(&text));
            panic!("on Java {version}, {marked:?} is marked, but the report is:\n{text}");
        }
        assert_eq!(report["traces"].as_array().unwrap().len(), 1);
        assert_eq!(report["traces"][0]["warnings"], json!([]), "Java {version}");
        report
    }
}
