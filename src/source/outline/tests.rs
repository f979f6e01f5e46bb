use super::*;

fn outline(file: &str, text: &str) -> Outline {
    Outline::new(Path::new(file), &SourceText::new(text.into()))
}

fn line_of(text: &str, part: &str) -> usize {
    text.lines().position(|line| line.contains(part)).unwrap()
}

/// The line with `HERE` is in the function `expected`.
#[track_caller]
fn check_function(text: &str, expected: &str) {
    let outline = outline("a.c", text);
    let found = outline.function(line_of(text, "HERE"));
    assert_eq!(found.unwrap_or_default(), expected);
}

#[test]
fn finds_the_enclosing_function() {
    check_function(
        "void f() {}\nstruct s *\ng(int a)\n{\nif (a) {\nHERE;}}",
        "g",
    );
    check_function("int f() { return HERE; }", "f");
    check_function("void f() { p(\"}\", '}'); // }\n/* } */ HERE; }", "f");
    check_function("void f() {}\nint HERE;", "");
    check_function("__attribute__((cold)) void f() {\nHERE; }", "f");
    check_function("#define M(x) { \\\n {\nvoid f() {\nHERE; }", "f");
    check_function(
        "#if A\nf(a) {\n#else\nf() {\n#endif\n}\ng() {\nHERE; }",
        "g",
    );
    check_function(
        "namespace n { int A::f() { run([] {\nHERE; }); } }",
        "n::A::f",
    );
    check_function(
        "struct A: B { A& operator+=(int) {\nHERE; } };",
        "A::operator+=",
    );
    check_function("class A { @Test(a = 1) void f() {\nHERE; } }", "A::f");
}

#[test]
fn only_a_comment_suppresses() {
    let reason = |file, text| outline(file, text).ignore_reason(1).map(str::to_owned);
    let some = |reason: &str| Some(reason.to_owned());
    assert_eq!(reason("a.c", "\nx++; // racelens: ignore"), some(""));
    assert_eq!(
        reason("a.c", "\n/* racelens: ignore - why */ x;"),
        some("why")
    );
    assert_eq!(reason("a.c", "/*\nracelens: ignore */ x;"), some(""));
    assert_eq!(
        reason("a.c", "\nx = '\"' + 1'000; // racelens: ignore"),
        some("")
    );
    assert_eq!(reason("a.py", "\nx += 1  # racelens: ignore"), some(""));
    assert_eq!(reason("a.c", "\nx = \"\\\" // racelens: ignore\";"), None);
    assert_eq!(reason("a.cc", "R\"x(\n)\" // racelens: ignore)x\";"), None);
    assert_eq!(reason("A.java", "\"\"\"\n// racelens: ignore\"\"\";"), None);
    assert_eq!(reason("a.c", "// racelens: ignore\nx++;"), None);
}

#[test]
fn an_anchor_follows_its_line_and_no_other() {
    let anchor = |text: &str| outline("a.c", text).anchor(line_of(text, "HERE")).unwrap();
    let first = anchor("f() {\nx++; // HERE\n}");
    assert_eq!(
        first,
        anchor("g() {\nx++;\n}\nf() {\nif (a) {\n\tx ++ ; /* HERE */\n}}")
    );
    assert_ne!(first, anchor("g() {\nx++; // HERE\n}"));
    assert_ne!(first, anchor("f() {\ny++; // HERE\n}"));
    assert_ne!(first, anchor("f() {\nx++; // HERE\nx++;\n}"));
    assert_eq!(outline("a.c", "// nothing").anchor(0), None);
}

#[test]
fn a_new_comment_leaves_the_code_alone() {
    let comment = |text: &str| ignore_comment(Path::new("a.c"), &SourceText::new(text.into()), 0);
    assert_eq!(comment("x++;  "), Some((4, " // racelens: ignore".into())));
    assert_eq!(
        comment("x++; \\\ny"),
        Some((4, " /* racelens: ignore */".into()))
    );
    assert_eq!(comment("x = R\"(\n)\";"), None);
}
