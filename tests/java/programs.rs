//! Each program gives exactly the races and deadlocks that it marks, in repeated recordings.

use std::collections::BTreeSet;
use std::env;
use std::panic::catch_unwind;

use rayon::prelude::*;
use serde_json::Value;

use super::cases::Case;
use super::marks::Program;
use crate::support::assert_contains;

/// Each on another version of Java.
const RECORDINGS: usize = 2;

/// If set, only the programs with this in their names are checked.
const ONLY: &str = "RACELENS_JAVA_PROGRAM";

/// A program has races exactly if it lies in `racy`, and those of `Hidden*` are predicted.
fn check(name: &str) {
    let case = Case::new(name);
    assert_eq!(case.program.races().is_empty(), !name.starts_with("racy/"));
    for version in case.versions(RECORDINGS) {
        case.project.expect(0, &case.line(version, ""));
        let report = case.report(version, "--deadlocks");
        let marked = case.program.marked("deadlock");
        assert_eq!(deadlocks(&report), marked, "Java {version}");
        if name.starts_with("racy/Hidden") {
            assert_eq!(report["races"][0]["observed"], false, "Java {version}");
        }
    }
}

/// The lines of each reported deadlock, sorted.
pub fn deadlocks(report: &Value) -> Vec<Vec<String>> {
    let place = |it: &Value| format!("{}:{}", it["file"].as_str().unwrap_or("?"), it["line"]);
    let lines = |it: &Value| BTreeSet::from_iter(it["waits"].as_array().unwrap().iter().map(place));
    let all = report["deadlocks"].as_array().unwrap().iter();
    let mut all = Vec::from_iter(all.map(|it| Vec::from_iter(lines(it))));
    all.sort();
    all
}

/// Checks all programs of a folder on every core, and names each that fails.
fn check_all(folder: &str) {
    let only = env::var(ONLY).unwrap_or_default();
    let programs = Program::in_folder(folder);
    assert!(!programs.is_empty());
    let names = programs
        .par_iter()
        .map(|it| format!("{folder}/{}", it.class()));
    let names = names.filter(|it| it.contains(&only));
    // What the pool's threads print may be shown with another test, or with none.
    let failures = names.filter_map(|name| {
        let cause = catch_unwind(|| check(&name)).err()?.downcast::<String>();
        Some(format!("{name} failed: {}\n", cause.unwrap_or_default()))
    });
    let failures: String = failures.collect();
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn safe_programs_have_no_race() {
    check_all("safe");
}

#[test]
fn racy_programs_have_their_marked_races() {
    check_all("racy");
}

#[test]
fn lock_cycles_give_their_marked_deadlocks() {
    check_all("deadlock");
}

#[test]
fn memory_threads_and_locks_have_their_own_names() {
    let case = Case::new("special/Names");
    for version in case.versions(1) {
        let report = case.record(version, "");
        let races = report["races"].as_array().unwrap();
        let named = |name: &str| {
            let race = races
                .iter()
                .find(|it| it["name"].as_str().unwrap().contains(name));
            race.unwrap_or_else(|| panic!("nothing is called {name}: {report:#}"))
        };
        assert_eq!(named("opened")["name"], "Names.opened");
        let locks = &named("opened")["accesses"][0]["locks"];
        assert_contains(&locks.to_string(), "StringBuilder");
        named("long[");
        assert_eq!(named("OWNERS")["name"], "Names.OWNERS");
        assert_eq!(named("Map")["name"], "HashMap");
        let balance = named("Account.balance");
        let [write, read] = [0, 1].map(|it| &balance["accesses"][it]);
        assert_eq!([&write["thread"], &read["thread"]], ["teller é 1", "main"]);
        assert_contains(&write["locks"].to_string(), "Account");
        assert_contains(&read["locks"].to_string(), "Names.LEDGER");
    }
}

#[test]
fn the_recorder_keeps_no_dead_object_alive() {
    let case = Case::new("special/DeadObjects");
    for version in case.versions(1) {
        case.record(version, "");
    }
}

#[test]
fn stacks_hashes_and_messages_are_as_without_the_recorder() {
    let case = Case::new("special/Behaviour");
    for version in case.versions(2) {
        case.record(version, "");
    }
}

#[test]
fn a_race_keeps_its_id_on_every_java() {
    let case = Case::new("racy/SharedMap");
    let ids = super::tools::VERSIONS.map(|version| {
        let report = case.record(version, "");
        let races = report["races"].as_array().unwrap().iter();
        BTreeSet::from_iter(races.map(|it| it["id"].to_string()))
    });
    assert!(ids.iter().all(|it| *it == ids[0]), "{ids:?}");
}
