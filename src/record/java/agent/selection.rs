//! Which JVMs are recorded, and what their traces are called.

use std::fs;
use std::mem::offset_of;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::wire::ProcessHeader;

/// The starts of the main classes and jars of build tools and compilers.
const TOOLS: &[&str] = &[
    "com.sun.tools.javac.Main",
    "gradle-",
    "jdk.compiler/com.sun.tools.javac.Main",
    "maven-wrapper",
    "org.apache.maven.cli.",
    "org.apache.maven.wrapper.",
    "org.apache.tools.ant.launch.",
    "org.codehaus.plexus.classworlds.",
    "org.gradle.launcher.",
    "org.gradle.wrapper.",
    "org.jetbrains.kotlin.",
    "sbt-launch",
    "xsbt.boot.",
];

/// Gradle starts its test processes and its compilers with the same class.
const GRADLE_WORKER: &str = "worker.org.gradle.process.internal.worker.GradleWorkerMain";

/// The name for the trace of a JVM with this main class or jar and these arguments. `None` if it is
/// not to be recorded.
pub fn program(command: &str, session: &Path) -> Option<String> {
    // Nothing quotes the spaces in the path of a jar.
    let jars = command
        .match_indices(".jar")
        .map(|it| &command[..it.0 + it.1.len()]);
    let jar = { jars }.find(|it| Path::new(it).is_file());
    let mut words = command.split(' ');
    let first = jar.or(words.next())?;
    let name = first.rsplit('/').next()?;
    let is_tool = |it: &&str| name.starts_with(it) || first.starts_with(it);
    if TOOLS.iter().any(is_tool) || has_recorded_ancestor(session) {
        return None;
    }
    let name = match name {
        GRADLE_WORKER => command.contains("Test Executor").then_some("gradle-test")?,
        _ if name.starts_with("surefirebooter") || name.ends_with(".ForkedBooter") => "surefire",
        _ if name.starts_with("com.sun.tools.javac.launcher.") => {
            Path::new(words.next()?).file_stem()?.to_str()?
        }
        _ => (name.strip_suffix(".jar")).or_else(|| name.rsplit('.').next())?,
    };
    Some(name.into())
}

/// Whether a recorded C or C++ program has started this JVM. That program is then the subject.
fn has_recorded_ancestor(session: &Path) -> bool {
    let files = fs::read_dir(session).into_iter().flatten().flatten();
    let headers = files.filter(|it| it.file_name().as_encoded_bytes().ends_with(b".process"));
    let recorded = Vec::from_iter(headers.filter_map(|header| {
        let (file, mut id) = (fs::File::open(header.path()).ok()?, [0; 8]);
        (file.read_exact_at(&mut id, offset_of!(ProcessHeader, id) as u64)).ok()?;
        Some(u64::from_le_bytes(id))
    }));
    let parent = |id: &u64| {
        let status = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        let parent = status.rsplit_once(") ")?.1.split(' ').nth(1)?;
        parent.parse().ok().filter(|&it| it > 1)
    };
    let mut ancestors = std::iter::successors(Some(std::process::id().into()), parent);
    !recorded.is_empty() && ancestors.any(|it| recorded.contains(&it))
}
