use std::fs;

use super::*;
use crate::source::{Resolver, Unresolved};

const ACME: &str = "package com.acme;";

fn workspace(files: &[(&str, &str)]) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    root
}

/// Looks for a class that was compiled from `Bank.java`.
#[track_caller]
fn check(files: &[(&str, &str)], class: &str, origin: &str, expected: Option<&str>) {
    let root = workspace(files);
    let origin = root.path().join(origin);
    let found = JavaSources::new(root.path()).find(class, "Bank.java", Some(&origin));
    assert_eq!(found, expected.map(|it| root.path().join(it)));
}

#[test]
fn the_declared_package_decides_and_not_the_folder() {
    let files = [
        ("Bank.java", ACME),
        ("com/acme/Bank.java", "class Bank {}"),
        ("src/main/java/com/Bank.java", "package com;"),
    ];
    check(&files, "com/acme/Bank$1", "out", Some("Bank.java"));
    check(&files, "Helper", "out", Some(files[1].0));
    check(&files, "com/Bank", "out", Some(files[2].0));
    check(&files, "org/acme/Bank", "out", None);
}

#[test]
fn of_equal_files_the_one_nearest_to_the_class_is_taken() {
    let names = [
        "app/src/main/java/com/acme/Bank.java",
        "lib/src/main/java/com/acme/Bank.java",
        "lib/src/test/java/com/acme/Bank.java",
    ];
    let (files, class) = (names.map(|it| (it, ACME)), "com/acme/Bank");
    check(&files, class, "app/target/classes", Some(names[0]));
    check(&files, class, "lib/build/libs/lib.jar", Some(names[1]));
    check(&files, class, "lib/target/test-classes", Some(names[2]));
    check(&files, class, "out", None);
    let files = [("Bank.java", ""), ("old/Bank.java", "")];
    check(&files, "Bank", "out", Some("Bank.java"));
    check(&files, "Bank", "old/out", Some("old/Bank.java"));
}

#[test]
fn generated_sources_count_although_git_ignores_them() {
    let generated = "app/target/generated-sources/x/com/acme/Bank.java";
    let files = [
        (".git/HEAD", ""),
        (".gitignore", "target"),
        ("app/pom.xml", ""),
        ("app/target/site/Bank.java", ACME),
        (generated, ACME),
    ];
    check(&files, "com/acme/Bank", "app", Some(generated));
}

#[test]
fn a_package_is_read_in_every_spelling() {
    let cases = [
        ("A.java", "/* package no; */ // package no;\npackage a.b;"),
        ("A.java", "package\r\n a . /* c */ b ; import c.D;"),
        (
            "A.java",
            "package a.b; class A { String s = \";package c;\"; }",
        ),
        ("A.kt", "@file:JvmName(\"B\")\npackage a.`b`\n\nclass A"),
        ("A.scala", "package a\npackage b\npackage object c {}"),
    ];
    for (name, text) in cases {
        let text = SourceText::new(text.into());
        assert_eq!(declared_package(name.as_ref(), &text), "a/b", "{text:?}");
    }
}

#[test]
fn a_library_file_is_never_taken_for_a_workspace_file_of_its_name() {
    let root = workspace(&[
        ("Queue.java", ""),
        ("src/util/Queue.java", "package util;"),
        ("vendor/Bank.java", ACME),
    ]);
    let resolver = Resolver::new(root.path(), []);
    let resolve = |name| resolver.resolve(name, &root.path().join("a.trace"));
    assert_eq!(
        resolve("/jdk!/java/util/Queue.java"),
        Err(Unresolved::Missing)
    );
    let vendored = root.path().join("vendor/Bank.java");
    assert_eq!(resolve("/bank.jar!/com/acme/Bank.java"), Ok(vendored));
}
