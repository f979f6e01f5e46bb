//! Small traces whose `.races` files list every racing pair, found by exhaustive search.
//!
//! Event n of each stands on line n of `t.c`, so its event pairs and line pairs are the same.

use std::fs;

use crate::support::{COMPLETE, Project, case, cases_dir, event_pairs};

/// Each case's name, project and sorted answer.
fn cases() -> Vec<(String, Project, Vec<String>)> {
    let files = fs::read_dir(cases_dir()).unwrap();
    let files = files.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let cases = Vec::from_iter(files.filter_map(|file| {
        let name = file.strip_suffix(".std")?;
        let answer = sorted(case(&format!("{name}.races")).lines());
        Some((name.to_owned(), Project::of(&case(&file)), answer))
    }));
    assert!(cases.len() >= 22);
    cases
}

fn sorted(pairs: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    let mut pairs = Vec::from_iter(pairs.into_iter().map(Into::into));
    pairs.sort();
    pairs
}

#[test]
fn each_case_gives_exactly_its_races() {
    for (name, project, answer) in cases() {
        let report = project.json("t.std");
        assert_eq!(sorted(event_pairs(&report["races"])), answer, "{name}");
        assert_eq!(report["complete"], true, "{name}");

        let text = project.run("check t.std --all");
        assert_eq!(text.status, i32::from(!answer.is_empty()), "{name}");
        assert_eq!(
            text.stdout.matches("data race on").count(),
            answer.len(),
            "{name}"
        );
        assert!(text.stdout.trim_end().ends_with(COMPLETE), "{name}");
        assert_eq!(text.stderr, "", "{name}");
    }
}

#[test]
fn each_case_streams_exactly_its_event_pairs() {
    for (name, project, answer) in cases() {
        let run = project.run("check t.std --event-pairs");
        assert_eq!(sorted(run.stdout.lines()), answer, "{name}");
        assert_eq!(run.status, i32::from(!answer.is_empty()), "{name}");
    }
}

#[test]
fn without_search_no_race_is_invented_or_dropped() {
    for (name, project, answer) in cases() {
        let report = project.json("t.std --no-search");
        let [races, undecided] = ["races", "undecided"].map(|list| event_pairs(&report[list]));
        assert!(races.iter().all(|pair| answer.contains(pair)), "{name}");
        let listed = |pair| races.contains(pair) || undecided.contains(pair);
        assert!(answer.iter().all(listed), "{name}");
        assert_eq!(report["complete"], undecided.is_empty(), "{name}");
    }
}

#[test]
fn output_is_the_same_for_any_number_of_jobs() {
    // Many copies of the cases, each with names of its own, give the workers something to share.
    let mut trace = String::new();
    let mut names = Vec::from_iter(cases().into_iter().map(|(name, ..)| name));
    names.sort();
    for (copy, name) in names.iter().cycle().take(150).enumerate() {
        for line in case(&format!("{name}.std")).lines() {
            let line = line.replace('(', &format!("({copy}_"));
            trace += &format!("{copy}_{}\n", line.replace("t.c", &format!("t{copy}.c")));
        }
    }
    let project = Project::of(&trace);
    for mode in ["", "--format json", "--event-pairs", "--no-search"] {
        let run = |jobs| project.run(&format!("check t.std {mode} --jobs {jobs}"));
        let alone = run(1);
        assert_eq!(alone.status, 1, "{}", alone.stderr);
        for jobs in [2, 7] {
            assert!(run(jobs) == alone, "{mode} differs with {jobs} jobs");
        }
    }
}
