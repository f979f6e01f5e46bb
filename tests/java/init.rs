//! What `racelens init` writes for Maven and Gradle. No JVM runs here.

use std::fs;

use crate::support::{Project, assert_contains, stderr, stdout};

const TEST: (&str, &str) = ("app/src/test/java/AppTest.java", "");
const GRADLE_TESTS: &str = "--no-daemon --no-build-cache --continue cleanTest test";

/// These files and no settings. `bin` has stand-ins for Maven and Gradle.
fn project(files: &[(&str, &str)]) -> Project {
    let project = Project::new();
    fs::remove_file(project.path("racelens.toml")).unwrap();
    for (name, content) in files {
        project.write(name, content);
    }
    project.expect(
        0,
        "mkdir .git bin; ln -s /bin/true bin/mvn; ln -s /bin/true bin/gradle",
    );
    project
}

/// Types `racelens init` in the folder, and gives the root's commands without their comments.
#[track_caller]
fn commands(project: &Project, folder: &str) -> Vec<String> {
    project.expect(
        0,
        &format!("PATH=$PWD/bin:$PATH; cd {folder}; racelens init"),
    );
    let text = fs::read_to_string(project.path("racelens.toml")).unwrap();
    let lines = text.split("'''").nth(1).unwrap().lines().skip(2);
    Vec::from_iter(lines.filter(|it| !it.starts_with('#')).map(str::to_owned))
}

#[test]
fn a_maven_module_leads_to_the_top_of_its_build() {
    let project = project(&[
        ("pom.xml", "<module>parts/group</module>"),
        ("parts/group/pom.xml", "<module>\n core/pom.xml </module>"),
        ("parts/group/core/pom.xml", ""),
        ("Makefile", "test:\n\tmvn test"),
        TEST,
    ]);
    let expected = ["mvn test --fail-at-end"];
    assert_eq!(commands(&project, "parts/group/core"), expected);
}

#[test]
fn a_gradle_module_leads_to_its_settings() {
    let files = [
        ("settings.gradle.kts", ""),
        ("libs/a/build.gradle", ""),
        TEST,
    ];
    let expected = [format!("gradle {GRADLE_TESTS}")];
    assert_eq!(commands(&project(&files), "libs/a"), expected);
}

#[test]
fn a_wrapper_is_preferred_and_need_not_be_executable() {
    let gradle = project(&[("build.gradle", ""), ("gradlew", ""), TEST]);
    gradle.expect(0, "chmod +x gradlew; rm bin/gradle");
    assert_eq!(
        commands(&gradle, ".")[0],
        format!("./gradlew {GRADLE_TESTS}")
    );
    let maven = project(&[("pom.xml", ""), ("mvnw", ""), TEST]);
    assert_eq!(commands(&maven, ".")[0], "sh ./mvnw test --fail-at-end");
}

#[test]
fn a_build_in_a_subfolder_is_entered() {
    let project = project(&[("app/pom.xml", ""), TEST]);
    assert_eq!(commands(&project, ".")[0], "cd ./app");
}

#[test]
fn what_is_lacking_is_named() {
    let project = project(&[("Main.java", "")]);
    let message = stderr(&project.expect(2, "racelens init"));
    assert_contains(&message, "record = \"javac -d out");

    project.write("pom.xml", "");
    let without_tools = "r=$(command -v racelens); PATH=/none $r init";
    assert_contains(
        &stderr(&project.expect(2, without_tools)),
        "mvn is not on PATH",
    );
    let said = stdout(&project.expect(0, "PATH=$PWD/bin:$PATH racelens init"));
    assert_contains(&said, "no tests were found");
    let settings = fs::read_to_string(project.path("racelens.toml")).unwrap();
    assert_contains(&settings, "\nmvn compile\n");
}
