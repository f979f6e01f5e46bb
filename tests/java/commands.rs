//! Which JVMs of a command are recorded, and what the commands for C and C++ say of Java.

use super::cases::Case;
use super::tools::using;
use crate::support::{GCC, Project, assert_contains, stderr, stdout};

const PROGRAM: &str = "racy/Fields";

#[test]
fn each_jvm_of_a_script_gets_a_trace_with_the_name_of_its_program() {
    let Case { project, .. } = Case::new(PROGRAM);
    // Neither the space nor the start of its name makes the jar a build tool.
    let script = "jar cfe 'gradle-demo 1.jar' Fields -C out .
                  java -version
                  java -jar \"$PWD/gradle-demo 1.jar\"
                  ln -s \"$JAVA_HOME/bin/java\" java21
                  ./java21 -cp out Fields 'gradle-demo 1.jar'";
    project.write("script", script);
    project.expect(0, &format!("{} racelens record -- sh -e script", using(21)));
    let traces = [".gitignore", "Fields.trace", "gradle-demo 1.trace"];
    assert_eq!(project.stored(), traces);
}

#[test]
fn a_c_program_that_starts_java_is_recorded_alone() {
    let Case { project, .. } = Case::new(PROGRAM);
    let source = r#"#include <stdlib.h>
        int main(void) { return system("java -cp out Fields") != 0; }"#;
    project.write("app.c", source);
    project.expect(0, &format!("{GCC} app.c -o app"));
    for command in ["./app", "sh -c './app && true'"] {
        project.expect(0, &format!("{} racelens run -- {command}", using(17)));
        assert_eq!(project.stored(), [".gitignore", "app.trace"]);
    }
}

#[test]
fn the_program_keeps_its_streams_and_arguments() {
    let project = Project::new();
    let source = r#"class Echo {
        public static void main(String[] args) throws Exception {
            System.in.transferTo(System.out);
            System.err.print(String.join("|", args));
        }
    }"#;
    project.write("Echo.java", source);
    let line = "javac Echo.java; echo input | racelens record -- sh -c 'java Echo \"a b\" \"\" -c 2>errors'";
    let output = project.expect(0, &format!("{} {line}", using(17)));
    assert_eq!(stdout(&output), "input\n");
    assert_eq!(stdout(&project.run("cat errors")), "a b||-c");
}

#[test]
fn a_jvm_that_outlives_the_command_makes_the_report_incomplete() {
    let Case { project, .. } = Case::new("special/Endings");
    let script = "java -cp out Endings wait >/dev/null 2>&1 &
                  echo $! >jvm
                  while [ ! -d pid-$! ] && [ -e /proc/$!/exe ]; do sleep 0.1; done";
    project.write("script", script);
    let recorded = project.run(&format!("{} racelens record -- sh script", using(17)));
    project.expect(0, "kill $(cat jvm)");
    assert!(recorded.status.success(), "{}", stderr(&recorded));
    let report = stdout(&project.expect(1, "racelens check --format json"));
    assert_contains(&report, "Endings was still running when the command ended");
    assert_contains(&report, "\"complete\": false");
}

#[test]
fn a_jvm_without_a_program_gets_no_advice_for_c() {
    let line = format!("{} racelens run -- java -version", using(17));
    let output = Project::new().expect(2, &line);
    assert_contains(&stderr(&output), "the JVM ran no program");
}

#[test]
fn confirm_and_explore_say_that_they_are_for_c() {
    let case = Case::new(PROGRAM);
    let line = |command: &str| (case.line(17, "")).replace("record --", command);
    let explored = case.project.expect(1, &line("run --explore --"));
    assert_contains(&stderr(&explored), "--explore is for C and C++ only");
    case.report(17, "");
    let confirmed = case.project.expect(2, &line("confirm --"));
    assert_contains(&stderr(&confirmed), "confirm is for C and C++ only");
}
