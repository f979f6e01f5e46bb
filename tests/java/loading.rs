//! Classes from every source, and those that cannot be rewritten.

use serde_json::Value;

use super::cases::Case;
use super::tools::{SHORT_LIVED, using};
use crate::support::{Project, assert_contains, reported, stdout};

/// Line 5 races with itself. `{}` stands for more members.
const COUNTER: &str = "package com.acme;
public class Counter {
    static int count;
    public static void main(String[] args) throws Exception {
        Runnable add = () -> count++;
        Thread other = new Thread(add);
        other.start();
        add.run();
        other.join();
        System.out.print(more());
    }
    static int more() { {} }
}
";

fn javac(version: u32) -> String {
    let options = SHORT_LIVED.replace("-XX", "-J-XX");
    format!("{} javac {options}", using(version))
}

fn counter(file: &str, more: &str) -> Project {
    let project = Project::new();
    project.write(file, COUNTER.replace("{}", more));
    project
}

/// Runs a line that ends in `racelens run --format json -- ...`, and expects the counter's race.
#[track_caller]
fn expect_the_race(project: &Project, line: &str, file: &str) -> Value {
    let report: Value = serde_json::from_str(&stdout(&project.expect(1, line))).unwrap();
    let place = format!("{file}:5");
    assert_eq!(reported(&report), [[&*place; 2]], "{report:#}");
    assert_eq!(report["traces"].as_array().unwrap().len(), 1);
    report
}

#[test]
fn class_loaders_proxies_and_method_references() {
    let case = Case::new("special/Loaders");
    for version in case.versions(1) {
        case.record(version, "");
    }
}

#[test]
fn another_agent_changes_classes_too() {
    let case = Case::new("special/OtherAgent");
    let manifest = "Premain-Class: OtherAgent\nCan-Retransform-Classes: true\n";
    case.project.write("manifest", manifest);
    (case.project).expect(0, &format!("{} jar cfm agent.jar manifest", using(17)));
    for version in case.versions(1) {
        case.record(version, "-javaagent:agent.jar");
    }
}

/// The compiler runs within the recording, and gets no trace. Its class files are the newest.
#[test]
fn a_named_module() {
    let file = "src/acme/com/acme/Counter.java";
    let project = counter(file, "return 0;");
    project.write("src/acme/module-info.java", "module acme {}");
    let script = "javac -d mods --module-source-path src -m acme
                  java -p mods -m acme/com.acme.Counter";
    let line = format!(
        "{} racelens run --format json -- sh -ec '{script}'",
        using(25)
    );
    assert_eq!(expect_the_race(&project, &line, file)["complete"], true);
}

/// The compiler runs in the program's own JVM.
#[test]
fn a_source_file_is_launched() {
    let project = counter("Counter.java", "return 0;");
    let line = format!(
        "{} racelens run --format json -- java Counter.java",
        using(17)
    );
    assert_eq!(
        expect_the_race(&project, &line, "Counter.java")["complete"],
        true
    );
    assert_eq!(project.stored(), [".gitignore", "Counter.trace"]);
}

#[test]
fn an_oversized_method_runs_unchanged_and_is_named() {
    // 8 bytes each, so that the method just fits into its 64 KiB.
    let large = "count++;".repeat(8100) + "return count > 8100 ? 42 : 0;";
    let project = counter("Counter.java", &large);
    project.expect(0, &format!("{} -d out Counter.java", javac(17)));
    let line = format!(
        "{} racelens record -- java -cp out com.acme.Counter",
        using(17)
    );
    assert_eq!(stdout(&project.expect(0, &line)), "42");
    let report = expect_the_race(&project, "racelens check --format json", "Counter.java");
    assert_eq!(report["complete"], false);
    assert_contains(&report["traces"][0]["warnings"].to_string(), "Counter.more");
}

#[test]
fn the_workspaces_classes_are_checked_in_any_package() {
    let project = Project::new();
    let source = COUNTER.replace("{}", "return 0;");
    project.write("Counter.java", source.replace("com.acme", "org.junit.mine"));
    project.expect(0, &format!("{} -d out Counter.java", javac(17)));
    for path in ["-cp out", "-Xbootclasspath/a:out"] {
        let run = format!("racelens run --format json -- java {path} org.junit.mine.Counter");
        expect_the_race(&project, &format!("{} {run}", using(17)), "Counter.java");
    }
}

#[test]
fn classes_without_file_names_or_lines() {
    let project = counter("Counter.java", "return 0;");
    let line = |flag| {
        let run = "racelens run --format json -- java -cp out com.acme.Counter";
        format!("{} {flag} -d out Counter.java && {run}", javac(17))
    };
    let report = expect_the_race(&project, &line("-g:lines"), "Counter.java");
    assert_eq!(report["complete"], true);
    let report: Value =
        serde_json::from_slice(&project.expect(1, &line("-g:none")).stdout).unwrap();
    assert_eq!(report["complete"], false);
    let warnings = report["traces"][0]["warnings"].to_string();
    assert_contains(&warnings, "Counter.java was compiled without line numbers");
}

/// Libraries for mocks generate such classes, with neither a file name nor lines.
#[test]
fn a_mock_is_not_taken_for_the_interface_that_it_is_named_after() {
    let project = counter("Counter.java", "return Store$Mock.make().size();");
    let mock = "package com.acme; class Store$Mock implements Store {
        static Store make() { return new Store$Mock(); }
        public int size() { return 1; } }";
    project.write("Mock.java", mock);
    project.write(
        "Store.java",
        "package com.acme; interface Store { int size(); }",
    );
    let script = "javac -d out *.java; javac -g:none -cp out -d out Mock.java
                  java -cp out com.acme.Counter";
    let run = format!("racelens run --format json -- sh -ec '{script}'");
    let report = expect_the_race(&project, &format!("{} {run}", using(17)), "Counter.java");
    assert_eq!(report["complete"], true, "{report:#}");
}
