//! Every claim of an explanation, checked the slow way on seeded random traces.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;

use super::select::MOST_ROWS;
use super::*;
use crate::control::Control;
use crate::predict::tests::random::{self, Shape};
use crate::predict::{self, Options, Verdict};
use crate::trace::Op;
use crate::workspace::Workspace;

/// Whether synchronisation orders `a` directly before the later event `b`.
fn edge(trace: &Trace, a: EventId, b: EventId, b_races: bool) -> bool {
    let (first, second) = (trace.get(a), trace.get(b));
    let overwritten = || {
        let mut between = trace.events_in(a.index() + 1..b.index());
        between.any(|e| e.op.writes() && e.variable() == first.variable())
    };
    let locks = first.op.releases()
        && second.op.acquires()
        && first.lock() == second.lock()
        && !(first.op.is_shared() && second.op.is_shared());
    let atomics = first.op.is_atomic()
        && second.op.is_atomic()
        && first.op.writes()
        && second.op.reads()
        && first.variable() == second.variable()
        && !overwritten();
    let forks = first.op == Op::Fork && trace.other_thread(a) == Some(second.thread);
    let joins = second.op == Op::Join && trace.other_thread(b) == Some(first.thread);
    let synchronised = first.thread == second.thread || locks || forks || joins;
    !second.op.is_marker() && (synchronised || atomics && !b_races)
}

fn happens_before(trace: &Trace, first: EventId, second: EventId) -> bool {
    let mut after = vec![first];
    for b in (first.0 + 1..=second.0).map(EventId) {
        if after.iter().any(|&a| edge(trace, a, b, b == second)) {
            after.push(b);
        }
    }
    after.contains(&second)
}

fn order_of(steps: &[EventId]) -> Order {
    if steps.is_sorted_by(|a, b| a.0 + 1 == b.0) {
        Order::AsRecorded
    } else if steps.is_sorted() {
        Order::Recorded
    } else {
        Order::Changed
    }
}

/// Checks a step's note against the whole witness.
fn check_note(case: &Case, steps: &[EventId], step: &Step, position: Option<usize>, note: &str) {
    let trace = case.trace;
    let rivals = |other: EventId| {
        trace.op(other).acquires()
            && trace.lock(other) == trace.lock(step.event)
            && trace.thread(other) != trace.thread(step.event)
            && !(trace.op(other).is_shared() && step.op.is_shared())
    };
    for claim in note.split_terminator("; ") {
        let holds = if let Some(number) = claim.strip_prefix("recorded before step ") {
            let number: usize = number.parse().unwrap();
            let ahead = steps[number - 1];
            rivals(ahead) && step.event < ahead && position.is_none_or(|at| number < at)
        } else if let Some(threads) = claim.strip_prefix("overtakes ") {
            let run = &steps[..position.unwrap()];
            threads.replace(" and", ",").split(", ").all(|thread| {
                let mut earlier = trace.events_in(0..step.event.index());
                earlier.any(|e| {
                    trace.thread_name(e.thread) == thread && rivals(e.id) && !run.contains(&e.id)
                })
            })
        } else {
            let mut held = case
                .accesses
                .iter()
                .flat_map(|&access| trace.held_at(access));
            match claim {
                "races" => case.accesses.contains(&step.event),
                "not reached" => !steps.contains(&step.event),
                "still held at the race" => held.any(|section| section.acquire == step.event),
                _ => false,
            }
        };
        assert!(holds, "untrue note: {claim}");
    }
}

fn check(case: &Case, explanation: &Explanation) {
    let [first, second] = case.accesses;
    assert_eq!(
        explanation.observed,
        !happens_before(case.trace, first, second)
    );
    assert!(explanation.rows.len() <= MOST_ROWS);

    let steps = Vec::from_iter(case.witness.steps(case.trace));
    let (mut done, mut racing, mut overtakes) = (0, 0, false);
    for row in &explanation.rows {
        match row {
            Row::Fold(fold) => {
                assert!(fold.count > 1);
                assert_eq!(fold.order, order_of(&steps[done..done + fold.count]));
                done += fold.count;
            }
            Row::Step {
                step,
                position,
                role,
                note,
            } => {
                let next = steps.get(done).map(|&event| (done + 1, event));
                assert_eq!(position.map(|at| (at, step.event)), next);
                assert_eq!(position.is_none(), *role == Role::LeftOut);
                check_note(case, &steps, step, *position, note);
                done += usize::from(position.is_some());
                racing += usize::from(*role == Role::Race);
                overtakes |= note.starts_with("overtakes");
            }
        }
    }
    assert_eq!(
        (done, explanation.length, racing),
        (steps.len(), steps.len(), 2)
    );
    assert!(
        overtakes || explanation.observed,
        "the hand-over is not shown"
    );
}

fn races_of(trace: &Trace) -> Vec<Race> {
    let workspace = Workspace::with_defaults(Path::new("."));
    let (options, control, mut races) = (Options::default(), Control::default(), Vec::new());
    let decided = predict::event_pairs(trace, &options, &control, |first, second, verdict| {
        if let Verdict::Race(witness) = verdict {
            races.push(Race::new(
                trace,
                &workspace,
                [first, second],
                Some(Arc::new(witness)),
            ));
        }
        ControlFlow::Continue(())
    });
    decided.unwrap();
    races
}

#[test]
fn explanations_are_true_and_short() {
    let (mut observed, mut predicted, mut most_races) = (0, 0, 0);
    for seed in 0..1000 {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            threads: rng.usize(2..=5),
            locks: rng.usize(1..=3),
            length: if seed % 50 == 0 {
                300
            } else {
                rng.usize(6..80)
            },
            all_ops: seed % 4 != 0,
            lines: None,
        };
        let text = random::trace(&mut rng, shape);
        let trace = Trace::parse(&text).unwrap();
        let races = races_of(&trace);
        most_races = races.len().max(most_races);
        let explanations = Explanation::of_each(&trace, &Vec::from_iter(&races));
        for (race, explanation) in races.iter().zip(explanations) {
            let (case, explanation) = (Case::new(&trace, race).unwrap(), explanation.unwrap());
            // The test harness shows this only if a check fails.
            println!("seed {seed}, events {:?}", case.accesses);
            check(&case, &explanation);
            assert_eq!(
                Explanation::new(&trace, race).unwrap().rows,
                explanation.rows
            );
            observed += usize::from(explanation.observed);
            predicted += usize::from(!explanation.observed);
        }
    }
    assert!(
        observed > 1000 && predicted > 1000,
        "{observed}, {predicted}"
    );
    assert!(most_races > handover::BATCH);
}

#[test]
fn deep_nesting_still_fits() {
    let nest =
        |thread| (0..100).map(move |n| format!("{thread}|acq({thread}{n})|1\n{thread}|r(y)|2\n"));
    let text = String::from_iter(nest("A").chain(nest("B"))) + "A|w(x)|3\nB|w(x)|4\n";
    let trace = Trace::parse(&text).unwrap();
    let race = &races_of(&trace)[0];
    let explanation = Explanation::new(&trace, race).unwrap();
    check(&Case::new(&trace, race).unwrap(), &explanation);
    let table = explanation.table(Step::label).join("\n");
    assert!(
        table.contains("acquire A99") && table.contains("acquire B99"),
        "{table}"
    );
    assert_eq!(Details::new(&trace, race).hint, None);
}
