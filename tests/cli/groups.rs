//! Many races in the text report: groups, the summary, `--all` and `--race`.

use insta::assert_snapshot;

use crate::support::{Project, SAFE, column};

/// Two threads write an element of `slots` on each of `lines` lines.
fn slots(lines: usize) -> String {
    let pairs = (1..=lines).flat_map(|a| (a..=lines).map(move |b| (a, b)));
    String::from_iter(pairs.enumerate().map(|(at, (a, b))| {
        format!("A{at}|w(slots[{at}])|t.c:{a}\nB{at}|w(slots[{at}])|t.c:{b}\n")
    }))
}

const FORGOTTEN_LOCK: &str = "\
T1|acq(m)|u.c:1\nT1|w(total)|u.c:2\nT1|r(total)|u.c:3\nT1|rel(m)|u.c:4\nT2|w(total)|u.c:9\n";

fn in_full(text: &str) -> usize {
    text.matches("]: data race on").count()
}

#[test]
fn each_variable_gets_one_race_in_full_and_a_forgotten_lock_leads() {
    let project = Project::of(&(slots(12) + FORGOTTEN_LOCK));
    assert_snapshot!(project.run("check t.std").stdout);
}

#[test]
fn every_pair_stays_within_reach() {
    let project = Project::of(&slots(5));
    let ids = column(&project.json("t.std")["races"], "/id");
    assert_eq!(ids.len(), 15);
    assert_eq!(in_full(&project.run("check t.std").stdout), 1);
    let all = project.run("check t.std --all").stdout;
    assert!(ids.iter().all(|id| all.contains(&format!("warning[{id}]"))));

    let one = project.run(&format!("check t.std --race {}", &ids[7][..6]));
    assert_eq!((one.status, in_full(&one.stdout)), (1, 1), "{one:?}");
    assert!(one.stdout.starts_with(&format!("warning[{}]", ids[7])));
    let unknown = project.run("check t.std --race xyz");
    unknown.assert_error("no race has the id xyz");
    let ambiguous = project.run("check t.std --race=");
    ambiguous.assert_error("the ids of 15 races start with");
}

#[test]
fn a_name_in_two_programs_is_one_variable_only_if_they_share_a_line() {
    let racy = |a, b| format!("T1|w(count)|{a}\nT2|w(count)|{b}\n");
    let project = Project::new(&[
        ("a.std", &racy("lib.c:1", "a.c:2")),
        ("b.std", &racy("lib.c:1", "b.c:2")),
        ("c.std", &racy("c.c:1", "c.c:2")),
    ]);
    let text = project.run("check a.std b.std c.std").stdout;
    assert!(text.contains("3 races on 2 variables"), "{text}");
}

#[test]
fn the_summary_fits_a_screen_however_many_variables_and_traces() {
    let project = Project::new(&[]);
    for at in 1..=40 {
        let racy = format!("T1|w(v{at})|t.c:{at}\nT2|w(v{at})|t.c:{at}\n");
        project.write(&format!(".racelens/racy{at}.std"), racy);
        project.write(&format!(".racelens/safe{at}.std"), SAFE);
    }
    let text = project.run("check").stdout;
    assert_eq!(in_full(&text), 40);
    let summary = &text[text.find("40 races on 40 variables").expect(&text)..];
    assert!(summary.lines().count() <= 24, "{summary}");
    assert!(summary.contains("… and 28 more variables"), "{summary}");
    assert!(
        summary.contains("and 74 more: races in 35 of them"),
        "{summary}"
    );
}
