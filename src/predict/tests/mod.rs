//! The engine against exhaustive search, on seeded random traces.

mod deadlocks;
mod exhaustive;
mod larger;
mod naive;
mod parts;
pub mod random;

use std::collections::BTreeSet;
use std::ops::{ControlFlow, Range, RangeInclusive};

use fastrand::Rng;

use super::{Options, Verdict, Witness, event_pairs, line_pairs};
use crate::control::Control;
use crate::trace::{EventId, Trace};
use exhaustive::Model;
use random::Shape;

type Pairs = BTreeSet<(EventId, EventId)>;

const M2_ALONE: Options = Options {
    effort: 0,
    search: false,
};

/// `count` seeds, or as many as `RACELENS_TRACES` says. `RACELENS_SEED` picks the first.
fn seeds(count: u64) -> Range<u64> {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|value| value.parse::<u64>().unwrap())
    };
    let first = setting("RACELENS_SEED").unwrap_or(0);
    first..first + setting("RACELENS_TRACES").unwrap_or(count)
}

/// The traces of `tests/hard-traces.txt` as STD text, each with its races.
fn hard_traces() -> Vec<(String, Pairs)> {
    let lines = include_str!("../../../tests/hard-traces.txt").lines();
    let parse = |line: &str| {
        let (events, races) = line.split_once(" = ").unwrap();
        let text = (1..)
            .zip(events.split(' '))
            .map(|(line, event)| format!("{event}|t.c:{line}\n"));
        let event = |number: &str| EventId(number.parse::<u32>().unwrap() - 1);
        let pairs = races.split(' ').map(|pair| pair.split_once('-').unwrap());
        (
            text.collect(),
            pairs.map(|(a, b)| (event(a), event(b))).collect(),
        )
    };
    lines
        .filter(|line| !line.starts_with('#'))
        .map(parse)
        .collect()
}

/// Calls `check` on small random traces, and prints the one that fails. Purely random traces seldom
/// need the search, so every fourth is a mutation of one that does.
fn for_random_traces(count: u64, threads: RangeInclusive<usize>, mut check: impl FnMut(&Trace)) {
    let hard = hard_traces();
    for seed in seeds(count) {
        let mut rng = Rng::with_seed(seed);
        let count = rng.usize(threads.clone());
        let shape = Shape {
            threads: count,
            length: rng.usize(6..=if count == 2 { 60 } else { 44 - 3 * count }),
            locks: rng.usize(1..=3),
            all_ops: seed % 4 != 0,
            lines: (seed % 3 == 0).then_some(4),
        };
        let text = if seed % 4 == 1 && count > 2 {
            let original = &hard[rng.usize(..hard.len())].0;
            random::mutation(&mut rng, original, shape)
        } else {
            random::trace(&mut rng, shape)
        };
        let run = std::panic::AssertUnwindSafe(|| check(&Trace::parse(&text).unwrap()));
        assert!(
            std::panic::catch_unwind(run).is_ok(),
            "seed {seed}:\n{text}"
        );
    }
}

fn conflicting_pairs(trace: &Trace) -> Vec<[EventId; 2]> {
    let pairs = (0..trace.len() as u32).flat_map(|b| (0..b).map(move |a| [EventId(a), EventId(b)]));
    pairs.filter(|&[a, b]| trace.conflict(a, b)).collect()
}

fn racing_pairs(trace: &Trace) -> Pairs {
    let mut races = Pairs::new();
    let sink = |a, b, verdict| {
        assert!(
            matches!(verdict, Verdict::Race(_)),
            "{a:?} and {b:?} are undecided"
        );
        races.insert((a, b));
        ControlFlow::Continue(())
    };
    event_pairs(trace, &Options::default(), &Control::default(), sink).unwrap();
    races
}

fn assert_replays(model: &Model, trace: &Trace, witness: &Witness, pair: (EventId, EventId)) {
    let steps: Vec<_> = witness.steps(trace).collect();
    assert!(model.accepts(&steps), "{witness:?}");
    assert_eq!(
        (steps.len(), &steps[steps.len() - 2..]),
        (witness.len(), &[pair.0, pair.1][..])
    );
    for event in trace.events() {
        let runs = steps[..steps.len() - 2].contains(&event.id);
        assert_eq!(witness.contains(trace, event.id), runs);
    }
}

/// Checks that no race is false, that every miss is listed as undecided, and that every witness
/// replays, by event pair and by line pair. Gives the races and the undecided pairs.
fn check_against_model(trace: &Trace, options: &Options) -> (Pairs, Pairs) {
    let (model, control) = (Model::new(trace), Control::default());
    let (expected, mut races, mut undecided) = (model.races(), Pairs::new(), Pairs::new());
    let sink = |a, b, verdict| {
        let is_new = match verdict {
            Verdict::Race(witness) => {
                assert_replays(&model, trace, &witness, (a, b));
                races.insert((a, b))
            }
            _ => undecided.insert((a, b)),
        };
        assert!(is_new, "{a:?} and {b:?} came twice");
        ControlFlow::Continue(())
    };
    event_pairs(trace, options, &control, sink).unwrap();
    assert_eq!(races, &expected - &undecided);

    let lines = |pairs: &Pairs| -> BTreeSet<_> {
        let lines = pairs.iter().map(|&(a, b)| (trace.line(a), trace.line(b)));
        lines.map(|(a, b)| (a.min(b), a.max(b))).collect()
    };
    let findings = line_pairs(trace, options, &control, None).unwrap();
    let examples: Pairs = findings
        .races
        .iter()
        .map(|race| (race.first, race.second))
        .collect();
    let left = lines(&findings.undecided.iter().copied().collect());
    assert_eq!(lines(&examples), &lines(&expected) - &left);
    assert_eq!(
        (lines(&examples).len(), findings.rejected),
        (findings.races.len(), 0)
    );
    assert!(left.is_subset(&lines(&undecided)));
    for race in &findings.races {
        assert_replays(&model, trace, &race.witness, (race.first, race.second));
    }
    (races, undecided)
}

#[test]
fn the_search_is_exact() {
    let (mut traces, mut races) = (0, 0);
    for_random_traces(2000, 3..=6, |trace| {
        let (found, undecided) = check_against_model(trace, &Options::default());
        assert_eq!(undecided, Pairs::new());
        (traces, races) = (traces + 1, races + found.len());
    });
    println!("{traces} traces, {races} racing event pairs, none missed, false or undecided");
    assert!(races > traces);
}

#[test]
fn m2_alone_is_complete_for_two_threads() {
    for_random_traces(2000, 2..=2, |trace| {
        assert_eq!(check_against_model(trace, &M2_ALONE).1, Pairs::new());
    });
}

#[test]
fn m2_alone_lists_what_it_misses() {
    let mut undecided = 0;
    for_random_traces(2000, 3..=5, |trace| {
        undecided += check_against_model(trace, &M2_ALONE).1.len()
    });
    println!("{undecided} event pairs undecided");
    assert!(
        undecided > 0,
        "the traces should include some that need the search"
    );
}

#[test]
fn hard_traces_need_the_search_and_have_the_listed_races() {
    for (text, listed) in hard_traces() {
        let trace = Trace::parse(&text).unwrap();
        assert_eq!(
            check_against_model(&trace, &Options::default()),
            (listed, Pairs::new()),
            "{text}"
        );
        let no_effort = Options {
            effort: 0,
            search: true,
        };
        assert_ne!(
            check_against_model(&trace, &no_effort).1,
            Pairs::new(),
            "{text}"
        );
    }
}
