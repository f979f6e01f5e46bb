//! Maven and Gradle, offline, with the plug-ins and JUnit that Debian has.

use std::fs;

use serde_json::Value;

use super::tools::{self, MAVEN_REPOSITORY, SHORT_LIVED, repository, using};
use crate::support::{Project, assert_contains, reported, stderr, stdout};

const BANK: &str = "src/main/java/com/example/bank/Bank.java";

/// A copy of `examples/bank` in each folder.
fn banks(folders: &[&str]) -> Project {
    tools::require_maven();
    let project = Project::new();
    fs::remove_file(project.path("racelens.toml")).unwrap();
    let example = repository().join("examples/bank");
    let example = example.display();
    for folder in folders {
        let copy = format!("mkdir -p {folder}; cp -r '{example}'/{{src,pom.xml}} {folder}");
        project.expect(0, &copy);
    }
    let options = format!("-o -B -Dmaven.repo.local={MAVEN_REPOSITORY} -Dsurefire.version=2.22.3");
    project.write(".mvn/maven.config", options.replace(' ', "\n"));
    project.write(".mvn/jvm.config", SHORT_LIVED);
    project
}

fn edit(project: &Project, file: &str, old: &str, new: &str) {
    let text = fs::read_to_string(project.path(file)).unwrap();
    assert_contains(&text, old);
    project.write(file, text.replace(old, new));
}

/// The example's two races, in the copy with this prefix.
fn races(prefix: &str) -> [[String; 2]; 2] {
    [[14, 25], [26, 26]].map(|pair| pair.map(|line| format!("{prefix}{BANK}:{line}")))
}

/// Expects these races, from so many JVMs, in a complete report.
#[track_caller]
fn expect(project: &Project, line: &str, races: &[[String; 2]], traces: usize) {
    let report: Value = serde_json::from_str(&stdout(&project.expect(1, line))).unwrap();
    assert_eq!(reported(&report), races, "{report:#}");
    assert_eq!(report["traces"].as_array().unwrap().len(), traces);
    assert_eq!(report["complete"], true, "{report:#}");
}

/// Both modules have a `com.example.bank.Bank`, and one sets its JVM's options.
#[test]
fn maven_records_each_module_in_its_own_sources() {
    let project = banks(&["one", "two"]);
    let parent = "<project><modelVersion>4.0.0</modelVersion><packaging>pom</packaging>
        <groupId>com.example</groupId><artifactId>all</artifactId><version>1</version>
        <modules><module>one</module><module>two</module></modules></project>";
    project.write("pom.xml", parent);
    edit(&project, "two/pom.xml", ">bank<", ">second<");
    let options = "<properties><argLine>-Xmx256m</argLine>";
    edit(&project, "two/pom.xml", "<properties>", options);
    edit(
        &project,
        &format!("two/{BANK}"),
        "int feeCents",
        "volatile int feeCents",
    );

    let ([fee, clock], [_, second_clock]) = (races("one/"), races("two/"));
    let line = format!("{} racelens run --format json -- mvn test", using(21));
    expect(&project, &line, &[fee, clock, second_clock], 2);

    let output = project.expect(1, &format!("{line} -pl one"));
    assert_contains(&stderr(&output), "no test in two/src/test was recorded");
}

#[test]
fn a_compile_error_is_a_failed_build() {
    let project = banks(&["."]);
    edit(&project, BANK, "payments++;", "payments++");
    let line = format!(
        "{} racelens init; racelens run --outcome outcome.json",
        using(17)
    );
    let message = stderr(&project.expect(2, &line));
    assert_contains(&message, "if the build failed, see its output");
    let outcome = fs::read_to_string(project.path("outcome.json")).unwrap();
    assert_contains(&outcome, "\"build_failed\"");
}

#[test]
fn tests_in_mavens_own_jvm_are_no_all_clear() {
    let line = format!("{} racelens run -- mvn test -DforkCount=0", using(17));
    let output = banks(&["."]).expect(2, &line);
    assert_contains(&stdout(&output), "Tests run: 1,");
    assert_contains(&stderr(&output), "the build tool started no JVM for tests");
}

#[test]
fn the_walkthroughs_fixes_leave_no_race() {
    let project = banks(&["."]);
    for (old, new) in [
        ("int feeCents", "volatile int feeCents"),
        (
            "java.text.SimpleDateFormat",
            "java.time.format.DateTimeFormatter",
        ),
        (
            "SimpleDateFormat clock = new SimpleDateFormat",
            "DateTimeFormatter clock = DateTimeFormatter.ofPattern",
        ),
        ("java.util.Date", "java.time.LocalTime"),
        ("new Date()", "LocalTime.now()"),
    ] {
        edit(&project, BANK, old, new);
    }
    project.expect(0, &format!("{} racelens init && racelens run", using(17)));
    assert!(reported(&project.report(".racelens/surefire.trace")).is_empty());
}

#[test]
fn gradle_runs_tests_that_it_takes_for_up_to_date() {
    let project = banks(&["app"]);
    fs::remove_file(project.path("app/pom.xml")).unwrap();
    project.write("settings.gradle", "rootProject.name = 'all'; include 'app'");
    let build = format!(
        "plugins {{ id 'java' }}
        repositories {{ maven {{ url = uri('{MAVEN_REPOSITORY}') }} }}
        dependencies {{
            testImplementation 'org.junit.jupiter:junit-jupiter-engine:debian'
            testRuntimeOnly 'org.junit.platform:junit-platform-launcher:debian'
        }}
        test {{ useJUnitPlatform() }}"
    );
    project.write("app/build.gradle", build);
    let properties = format!("org.gradle.caching=true\norg.gradle.jvmargs={SHORT_LIVED}");
    project.write("gradle.properties", properties);
    let gradle = tools::gradle();
    let wrapper = format!(
        "export GRADLE_USER_HOME=$PWD/.home GRADLE_OPTS='{SHORT_LIVED}'
        exec '{}' --offline \"$@\"",
        gradle.display()
    );
    project.write("gradlew", wrapper);

    let jdk = using(25);
    project.expect(
        0,
        &format!("{jdk} sh gradlew --no-daemon test && racelens init"),
    );
    expect(
        &project,
        &format!("{jdk} racelens run --format json"),
        &races("app/"),
        1,
    );
}
