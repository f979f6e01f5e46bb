//! Traces beyond exhaustive search, which reach the shortcuts for many threads, locks and accesses.

use std::collections::BTreeSet;
use std::sync::Mutex;

use fastrand::Rng;

use super::random::{self, Shape};
use super::{Pairs, conflicting_pairs, racing_pairs, seeds};
use crate::control::{Cancelled, Control};
use crate::predict::decision::{Decider, Decision, Round};
use crate::predict::index::Index;
use crate::predict::{Findings, Options, Proof, line_pairs};
use crate::trace::{EventId, Trace};

fn long_trace(seed: u64) -> Trace {
    let mut rng = Rng::with_seed(seed);
    let shape = Shape {
        threads: rng.usize(2..=8),
        length: rng.usize(100..400),
        locks: [1, 2, 3, 12, 90][rng.usize(..5)],
        all_ops: rng.bool(),
        lines: [Some(2), Some(12), None][rng.usize(..3)],
    };
    Trace::parse(&random::trace(&mut rng, shape)).unwrap()
}

fn findings(trace: &Trace) -> Findings {
    line_pairs(trace, &Options::default(), &Control::default(), None).unwrap()
}

#[test]
fn skipping_candidates_loses_no_race() {
    for seed in seeds(40) {
        let (trace, control) = (long_trace(seed), Control::default());
        let index = Index::new(&trace, &control).unwrap();
        let (mut decider, mut expected) = (Decider::new(&index), Pairs::new());
        for pair in conflicting_pairs(&trace) {
            match decider
                .decide(pair, Round::Full, &Options::default())
                .unwrap()
            {
                Decision::Race(_) => drop(expected.insert((pair[0], pair[1]))),
                Decision::NoRaceFromHereOn | Decision::NoRace { .. } => {}
                other => panic!("seed {seed}: {pair:?} is {other:?}"),
            }
        }
        assert_eq!(racing_pairs(&trace), expected, "seed {seed}");
        let lines = |a, b| BTreeSet::from([trace.line(a), trace.line(b)]);
        let found: BTreeSet<_> = findings(&trace)
            .races
            .iter()
            .map(|r| lines(r.first, r.second))
            .collect();
        assert_eq!(
            found,
            expected.iter().map(|&(a, b)| lines(a, b)).collect(),
            "seed {seed}"
        );
    }
}

#[test]
fn bystanders_change_nothing() {
    for seed in seeds(100) {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            threads: 4,
            length: 40,
            locks: 3,
            all_ops: true,
            lines: None,
        };
        let text = random::trace(&mut rng, shape);
        // Threads that only read and lock can be left out of any witness. They take the real
        // threads' numbers to other leaves of the clocks, and give every lock many threads.
        let mut crowd = String::new();
        for thread in 0..rng.usize(30..300) {
            let ops = [
                "acq(l0)", "rel(l0)", "racq(l1)", "rrel(l1)", "acq(l2)", "rel(l2)", "r(v0)",
            ];
            crowd.extend(ops.map(|op| format!("B{thread}|{op}|0\n")));
            if rng.f64() < 0.02 {
                crowd += &format!("T{}|begin|0\n", rng.usize(..4));
            }
        }
        let offset = crowd.lines().count() as u32;
        let crowded = racing_pairs(&Trace::parse(&(crowd + &text)).unwrap());
        let shifted = |&(a, b): &(EventId, EventId)| {
            Some((EventId(a.0.checked_sub(offset)?), EventId(b.0 - offset)))
        };
        let alone = racing_pairs(&Trace::parse(&text).unwrap());
        assert_eq!(
            crowded.iter().filter_map(shifted).collect::<Pairs>(),
            alone,
            "seed {seed}"
        );
    }
}

#[test]
fn workers_and_previews_change_nothing() {
    let summary = |races: &[Proof]| {
        races
            .iter()
            .map(|race| (*race.witness).clone())
            .collect::<Vec<_>>()
    };
    let pool = |jobs| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(jobs)
            .build()
            .unwrap()
    };
    let (one, many) = (pool(1), pool(5));
    for seed in seeds(40) {
        let trace = long_trace(seed);
        let expected = summary(&one.install(|| findings(&trace)).races);
        let previewed = Mutex::new(Vec::new());
        let partial = |races: &[Proof]| previewed.lock().unwrap().push(races.len());
        let run = || {
            line_pairs(
                &trace,
                &Options::default(),
                &Control::default(),
                Some(&partial),
            )
        };
        assert_eq!(
            summary(&many.install(run).unwrap().races),
            expected,
            "seed {seed}"
        );
        let counts = previewed.into_inner().unwrap();
        assert!(
            counts.is_sorted() && counts.last() <= Some(&expected.len()),
            "seed {seed}"
        );
    }
}

#[test]
fn cheap_proofs_come_first_and_cancelling_stops_the_rest() {
    let swap = "A|acq(l)|1\nA|w(x)|2\nA|rel(l)|3\nB|acq(l)|4\nB|rel(l)|5\nB|w(x)|6\n";
    let trace = Trace::parse(&format!("{swap}A|w(y)|7\nB|w(y)|8\n")).unwrap();
    assert_eq!(findings(&trace).races.len(), 2);
    let control = Control::default();
    let partial = |races: &[Proof]| {
        assert_eq!(
            Vec::from_iter(races.iter().map(|race| race.first.number())),
            [7]
        );
        control.cancel();
    };
    let outcome = line_pairs(&trace, &Options::default(), &control, Some(&partial));
    assert_eq!(outcome.err(), Some(Cancelled));
}
