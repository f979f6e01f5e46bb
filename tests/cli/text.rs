//! Snapshots of the text report.

use insta::assert_snapshot;

use crate::support::{Project, SAFE, case};

const BANK: &str = "\
void deposit(int n) {
\tlock(&m); balance += n; unlock(&m);
}
int audit(void) {
\tlock(&m); audits++; unlock(&m);
\treturn /* né */ balance;
}
void tick(void) { ticks = ticks + 1; }
";

fn report(trace: &str) -> String {
    Project::new(&[("t.std", trace), ("src/bank.c", BANK)])
        .run("check t.std")
        .stdout
}

#[test]
fn a_long_witness_folds_to_what_explains_the_race() {
    let busy =
        |thread: &str, steps| format!("{thread}|w(own_{thread})|src/work.c:3\n").repeat(steps);
    let trace = [
        &busy("main", 4210),
        "main|fork(teller)|src/main.c:10\nmain|fork(auditor)|src/main.c:11\n",
        &busy("teller", 300),
        "teller|acq(m)|src/bank.c:2\nteller|w(balance)|src/bank.c:2\nteller|rel(m)|src/bank.c:2\n",
        &busy("auditor", 50),
        "auditor|acq(m)|src/bank.c:5\nauditor|r(audits)|src/bank.c:5\n",
        "auditor|w(audits)|src/bank.c:5\nauditor|rel(m)|src/bank.c:5\n",
        &busy("auditor", 1200),
        "auditor|r(balance)|src/bank.c:6\n",
    ];
    assert_snapshot!(report(&trace.concat()));
}

#[test]
fn a_section_that_hid_the_race_is_left_out() {
    assert_snapshot!(report(&case("trap-lock-never-released.std")));
}

#[test]
fn a_line_races_with_itself() {
    assert_snapshot!(report(
        "T1|w(ticks)|src/bank.c:8:19\nT2|r(ticks)|src/bank.c:8:27\n"
    ));
}

#[test]
fn a_third_thread_takes_part() {
    assert_snapshot!(report(&case("paper-three-threads.std")));
}

#[test]
fn opaque_locations_are_quoted_from_the_trace() {
    let trace = "# recorded on Monday\n\
        T1|fork(2)|10\nT1|racq(L4)|11\nT1|w(V1.9)|374\nT2|racq(L4)|11\nT2|ar(V1.9)|381\n";
    assert_snapshot!(report(trace));
}

#[test]
fn a_line_past_the_end_of_its_file_is_not_quoted() {
    assert_snapshot!(report(
        "T1|w(balance)|src/bank.c:2\nT2|w(balance)|src/bank.c:99\n"
    ));
}

#[test]
fn several_traces_each_get_a_verdict() {
    let racy = "T1|w(balance)|src/bank.c:2\nT2|r(balance)|src/bank.c:6\n";
    let project = Project::new(&[
        (".racelens/monday.std", racy),
        (".racelens/safe.std", SAFE),
        (".racelens/tuesday.std", racy),
        ("src/bank.c", BANK),
    ]);
    assert_snapshot!(project.run("check").stdout);
}
