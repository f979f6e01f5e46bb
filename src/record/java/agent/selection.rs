//! Which JVMs are recorded, and what their traces are called.

use std::fs;
use std::mem::offset_of;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::protocol::BUILD_TOOL_FILE;
use crate::wire::ProcessHeader;

/// The main classes and jars of build tools and compilers. A final `*` stands for any ending.
const TOOLS: &[&str] = &[
    // Gradle asks each JDK that it finds for its version with this.
    "JavaProbe",
    "ant-launcher.jar",
    "com.sun.tools.javac.Main",
    "gradle-cli-main-*",
    "gradle-gradle-cli-main-*",
    "gradle-launcher-*",
    "gradle-wrapper.jar",
    "maven-wrapper.jar",
    "org.apache.maven.cli.*",
    "org.apache.maven.wrapper.*",
    "org.apache.tools.ant.Main",
    "org.apache.tools.ant.launch.*",
    "org.codehaus.plexus.classworlds.*",
    "org.gradle.launcher.*",
    "org.gradle.wrapper.*",
    "org.jetbrains.kotlin.cli.*",
    "org.jetbrains.kotlin.daemon.*",
    "org.jetbrains.kotlin.preloading.*",
    "org.mvndaemon.mvnd.*",
    "sbt-launch*",
    "xsbt.boot.*",
];

/// Gradle starts its test processes and its compilers with the same class.
const GRADLE_WORKER: &str = "worker.org.gradle.process.internal.worker.GradleWorkerMain";

/// The name for the trace of a JVM with this main class or jar and these arguments. `None` if it is
/// not to be recorded.
pub fn program(command: &str, session: &Path) -> Option<String> {
    let jar = file_in(command, ".jar");
    let mut words = command.split(' ');
    let first = jar.or(words.next())?;
    let name = first.rsplit('/').next()?;
    if has_recorded_ancestor(session) {
        return None;
    }
    if is_tool(name) {
        fs::write(session.join(BUILD_TOOL_FILE), "").ok();
        return None;
    }
    let name = match name {
        GRADLE_WORKER => command.contains("Test Executor").then_some("gradle-test")?,
        _ if name.starts_with("surefirebooter") || name.ends_with(".ForkedBooter") => "surefire",
        _ if name.starts_with("com.sun.tools.javac.launcher.") => {
            let rest = command.split_once(' ')?.1;
            let file = file_in(rest, ".java").or(words.next())?;
            Path::new(file).file_stem()?.to_str()?
        }
        _ => (name.strip_suffix(".jar")).or_else(|| name.rsplit('.').next())?,
    };
    Some(name.into())
}

/// The file at the start of a command, in which nothing quotes the spaces of a path.
fn file_in<'a>(command: &'a str, extension: &str) -> Option<&'a str> {
    let ends = command.match_indices(extension);
    let mut files = ends.map(|it| &command[..it.0 + extension.len()]);
    files.find(|it| Path::new(it).is_file())
}

fn is_tool(name: &str) -> bool {
    TOOLS.iter().any(|tool| match tool.strip_suffix('*') {
        Some(start) => name.starts_with(start),
        None => name == *tool,
    })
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
