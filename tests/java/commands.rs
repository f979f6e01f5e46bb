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
                  java -cp out Fields 'gradle-demo 1.jar'";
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
fn confirm_and_explore_say_that_they_are_for_c() {
    let case = Case::new(PROGRAM);
    let line = |command: &str| (case.line(17, "")).replace("record --", command);
    let explored = case.project.expect(1, &line("run --explore --"));
    assert_contains(&stderr(&explored), "--explore is for C and C++ only");
    case.report(17, "");
    let confirmed = case.project.expect(2, &line("confirm --"));
    assert_contains(&stderr(&confirmed), "confirm is for C and C++ only");
}
