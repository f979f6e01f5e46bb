//! Finds the JDKs and build tools that `scripts/lib/java.sh` installs.

use std::env;
use std::path::{Path, PathBuf};

pub const VERSIONS: [u32; 3] = [17, 21, 25];
pub const MAVEN_REPOSITORY: &str = "/usr/share/maven-repo";

/// For the JVMs of compilers and build tools, which end before the optimising compiler pays.
pub const SHORT_LIVED: &str = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The folder of this version's JDK.
pub fn jdk(version: u32) -> PathBuf {
    let usual = match version {
        17 => Some("/usr/lib/jvm/java-17-openjdk-amd64".into()),
        _ => fetched(&format!("openjdk-{version}.")).map(|it| it.join("lib/jvm")),
    };
    let variable = format!("RACELENS_JDK_{version}");
    required(&format!("JDK {version}"), &variable, usual)
}

pub fn gradle() -> PathBuf {
    let usual = fetched("gradle-").map(|it| it.join("bin/gradle"));
    required("Gradle", "RACELENS_GRADLE", usual)
}

/// Makes sure that builds can run offline.
pub fn require_maven() {
    for part in ["apache/maven/surefire", "junit/jupiter"] {
        let folder = format!("{MAVEN_REPOSITORY}/org/{part}");
        assert!(
            Path::new(&folder).exists(),
            "{folder} is missing. `scripts/test rust` installs Debian's Maven plug-ins and JUnit."
        );
    }
}

/// Shell lines after which `java`, `javac` and the build tools use this JDK.
pub fn using(version: u32) -> String {
    let home = jdk(version);
    let home = home.display();
    format!("export JAVA_HOME='{home}' PATH='{home}/bin':\"$PATH\";")
}

fn fetched(prefix: &str) -> Option<PathBuf> {
    let tools = repository().join(".tools").read_dir().ok()?.flatten();
    let tools = tools.filter(|it| it.file_name().to_string_lossy().starts_with(prefix));
    tools.map(|it| it.path()).max()
}

fn required(what: &str, variable: &str, usual: Option<PathBuf>) -> PathBuf {
    let path = env::var_os(variable).map(PathBuf::from).or(usual);
    path.filter(|it| it.exists()).unwrap_or_else(|| {
        panic!("{what} is missing. Run `scripts/test rust`, which installs it, or set {variable}.")
    })
}
