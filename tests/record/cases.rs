//! Makes a test of each program: it gives exactly the races that it marks, in repeated recordings.

use serde_json::{Value, json};

use crate::support::{Project, marked, reported};

const RECORDINGS: usize = 3;

/// Builds the program, and gives the report on each of its recordings. A program is race-free
/// exactly if it lies in a folder named `safe`.
pub fn reports(compiler: &str, program: &str) -> Vec<Value> {
    let (project, expected) = (Project::new(), marked(program));
    assert_eq!(expected.is_empty(), program.contains("safe/"));
    project.build(compiler, program, "-o app");
    Vec::from_iter((0..RECORDINGS).map(|_| {
        project.expect(0, "racelens record -- ./app");
        let report = project.report("");
        assert_eq!(reported(&report), expected, "{report:#}");
        report
    }))
}

/// Also, there is no warning, and the race of a program named `hidden_*` is predicted.
pub fn check(compiler: &str, program: &str) {
    for report in reports(compiler, program) {
        assert_eq!(report["traces"][0]["warnings"], json!([]));
        if program.contains("racy/hidden") {
            assert_eq!(report["races"][0]["observed"], false);
        }
    }
}

macro_rules! cases {
    ($module:ident, $compiler:expr, $($name:ident = $program:literal,)*) => {
        mod $module {
            use super::*;

            $(#[test]
            fn $name() {
                crate::cases::check(&$compiler, $program);
            })*
        }
    };
}
