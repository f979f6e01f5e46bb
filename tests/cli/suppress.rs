//! Comments and rules that suppress a race.

use crate::support::{Project, column};

pub const SOURCE: &str = "\
void count(void) {
    stats_hits++;
}
void deposit(int sum) {
    balance += sum;
}
int audit(void) {
    return balance;
}
";

/// Two races: `stats_hits` on line 2 with itself, and `balance` on lines 5 and 8.
pub const TRACE: &str = "\
T1|w(stats_hits)|src/bank.c:2
T2|w(stats_hits)|src/bank.c:2
T1|w(balance)|src/bank.c:5
T2|r(balance)|src/bank.c:8
";

pub fn bank() -> Project {
    Project::new(&[("src/bank.c", SOURCE), (".racelens/bank.std", TRACE)])
}

#[track_caller]
fn check_rule(keys: &str, suppressed: &[&str]) {
    let project = bank();
    project.write(
        "racelens.toml",
        format!("[[suppress]]\n{keys}\nreason = 'known'"),
    );
    let (report, run) = (project.json(""), project.run("check"));
    assert_eq!(column(&report["suppressed"], "/variable"), suppressed);
    assert_eq!(column(&report["races"], "/id").len(), 2 - suppressed.len());
    assert_eq!(run.status, i32::from(suppressed.len() < 2));
    let unused = "racelens.toml:1: this [[suppress]] rule matches no race";
    assert_eq!(
        run.stderr.contains(unused),
        suppressed.is_empty(),
        "{run:?}"
    );
}

#[test]
fn a_rule_selects_by_variable_file_function_or_id() {
    check_rule("variable = 'stats_*'", &["stats_hits"]);
    check_rule("variable = 'stats'", &[]);
    check_rule("file = 'src/'", &["stats_hits", "balance"]);
    check_rule("file = 'lib/bank.c'", &[]);
    check_rule("function = 'audit'", &["balance"]);
    check_rule("function = 'main'", &[]);
    let id = &bank().json("")["races"][1]["id"];
    check_rule(&format!("id = {id}"), &["balance"]);
}

#[test]
fn every_key_of_a_rule_must_match() {
    check_rule("variable = 'balance'\nfile = '*.c'", &["balance"]);
    check_rule("variable = 'balance'\nfunction = 'count'", &[]);
}

#[test]
fn a_rule_without_a_reason_applies_with_a_warning() {
    let project = bank();
    project.write("racelens.toml", "\n[[suppress]]\nfile = 'bank.c'");
    let run = project.run("check");
    assert_eq!(run.status, 0);
    assert!(
        run.stderr
            .contains("racelens.toml:2: this [[suppress]] rule gives no `reason`")
    );
}

#[test]
fn a_comment_on_either_line_suppresses_and_keeps_the_id() {
    let id = bank().json("")["races"][1]["id"].take();
    for code in ["+= sum;", "return balance;"] {
        let project = bank();
        let commented = format!("{code} // racelens: ignore: audits are rough");
        project.write("src/bank.c", SOURCE.replace(code, &commented));
        let report = project.json("");
        assert_eq!(column(&report["races"], "/variable"), ["stats_hits"]);
        let race = &report["suppressed"][0];
        assert_eq!(race["id"], id);
        assert_eq!(race["suppression"]["kind"], "comment");
        assert_eq!(race["suppression"]["reason"], "audits are rough");
    }
}

#[test]
fn the_words_in_a_string_suppress_nothing() {
    let project = bank();
    let logged = "+= sum; log(\"// racelens: ignore\");";
    project.write("src/bank.c", SOURCE.replace("+= sum;", logged));
    assert_eq!(column(&project.json("")["races"], "/id").len(), 2);
}

#[test]
fn suppressed_races_are_counted_and_can_be_listed() {
    let project = bank();
    let rule = "[[suppress]]\nvariable = 'stats_*'\nreason = \"rough\\u001b[2J\"";
    project.write("racelens.toml", rule);
    let text = project.run("check").stdout;
    assert!(
        text.contains("1 race and 1 suppressed in 4 events"),
        "{text}"
    );
    assert!(text.contains("see --show-suppressed") && !text.contains("stats_hits`"));
    let text = project.run("check --show-suppressed").stdout;
    let line = r"`stats_hits` between src/bank.c:2 and itself, by a rule: rough\u{1b}[2J";
    assert!(text.contains(line), "{text}");
}

#[test]
fn another_traces_example_of_the_same_lines_is_still_reported() {
    let project = bank();
    project.write(".racelens/later.std", TRACE.replace("stats_hits", "limit"));
    project.write(
        "racelens.toml",
        "[[suppress]]\nvariable = 'stats_*'\nreason = 'rough'",
    );
    assert_eq!(
        column(&project.json("")["races"], "/variable"),
        ["limit", "balance"]
    );
}

#[test]
fn a_rule_for_one_variable_hides_no_other_on_the_same_lines() {
    let project = bank();
    let helper = TRACE.replace(":5", ":2").replace(":8", ":2");
    project.write(".racelens/bank.std", helper);
    assert_eq!(
        column(&project.json("")["races"], "/variable"),
        ["stats_hits"]
    );
    project.write(
        "racelens.toml",
        "[[suppress]]\nvariable = 'stats_*'\nreason = 'known'",
    );
    assert_eq!(column(&project.json("")["races"], "/variable"), ["balance"]);
}

#[test]
fn thread_sanitizers_lists_apply_and_their_faults_are_named() {
    let project = bank();
    project.write("racelens.toml", "\nsuppressions = ['ci/a.supp', 'b.supp']");
    project.write(
        "ci/a.supp",
        "race:^stats_\nrace balance\nsignal:x\nthread:y",
    );
    let (report, said) = (project.json(""), project.run("check").stderr);
    assert_eq!(column(&report["races"], "/variable"), ["balance"]);
    assert_eq!(
        column(&report["suppressed"], "/suppression/reason"),
        ["race:^stats_ (ci/a.supp:1)"]
    );
    for part in [
        "ci/a.supp:2: the suppression `race balance` is not understood",
        "racelens.toml:2: cannot read the suppressions in b.supp",
        "`signal:`, `thread:` are not about data races",
    ] {
        assert_eq!(said.matches(part).count(), 1, "{said}");
    }
    project.write("b.supp", "race:src/bank.c");
    assert_eq!(project.run("check").status, 0);
}

#[test]
fn a_rule_that_needs_the_source_hides_no_other_variable_on_its_lines() {
    let project = bank();
    let helper = TRACE.replace(":5", ":2").replace(":8", ":2");
    project.write(".racelens/bank.std", helper);
    for (function, other, left) in [
        ("count", "none", "balance"),
        ("audit", "balance", "stats_hits"),
    ] {
        let rules = format!(
            "[[suppress]]\nvariable = 'stats_hits'\nfunction = '{function}'\n\
             [[suppress]]\nvariable = '{other}'"
        );
        project.write("racelens.toml", rules);
        assert_eq!(column(&project.json("")["races"], "/variable"), [left]);
    }
}
