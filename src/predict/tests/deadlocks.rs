//! The search for deadlocks against exhaustive search.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::exhaustive::Model;
use super::{M2_ALONE, for_random_traces, seeds};
use crate::control::Control;
use crate::predict::deadlocks::refined_deadlocks;
use crate::predict::index::Index;
use crate::predict::witness::Replay;
use crate::predict::{Cycle, Doubt, Options, deadlocks, decide_deadlock};
use crate::trace::{EventId, LineId, Trace};

/// One thread's part: a few nests of locks, some shared, re-entrant or tried, with a little data.
fn script(rng: &mut Rng, locks: usize, length: usize) -> Vec<(&'static str, usize)> {
    let (mut script, mut held) = (Vec::new(), Vec::<(&str, usize)>::new());
    let (sharing, data) = (rng.f64() * 0.4 * f64::from(rng.u8(..2)), rng.f64() * 0.4);
    while script.len() < length || !held.is_empty() {
        if rng.f64() < data {
            script.push((["r", "w"][rng.usize(..2)], rng.usize(..2)));
        } else if script.len() < length && rng.usize(..4) >= held.len() {
            let (lock, shared) = (rng.usize(..locks), rng.f64() < sharing);
            script.push((if shared { "racq" } else { "acq" }, lock));
            held.push((if shared { "rrel" } else { "rel" }, lock));
        } else if !held.is_empty() {
            script.push(held.remove(if rng.f64() < 0.8 { held.len() - 1 } else { 0 }));
        }
    }
    script
}

/// A philosopher's part: it takes its own lock and its neighbour's, with a little else in between.
fn ring_script(rng: &mut Rng, own: usize, locks: usize) -> Vec<(&'static str, usize)> {
    let next = (own + 1) % locks;
    let mut script = vec![("acq", own), ("acq", next), ("rel", next), ("rel", own)];
    if rng.f64() < 0.5 {
        let (at, more) = (rng.usize(..4), self::script(rng, locks, 1));
        script.splice(at..at, more);
    }
    script
}

/// Runs scripts that nest many locks, in a random schedule, until they end or deadlock.
fn nested_trace(rng: &mut Rng) -> String {
    let (threads, locks) = (rng.usize(2..=5), rng.usize(2..=5));
    let is_ring = rng.f64() < 0.2;
    let scripts = Vec::from_iter((0..threads).map(|thread| match is_ring {
        true => ring_script(rng, thread, threads),
        false => script(rng, locks, 16 / threads + 1),
    }));
    let (lines, switching) = ([2, 4, 1000][rng.usize(..3)], rng.f64() * 0.3);
    let (mut done, mut text, mut thread) = (vec![0; threads], String::new(), 0);
    for _ in 0..1000 {
        let Some(&(op, target)) = scripts[thread].get(done[thread]) else {
            thread = rng.usize(..threads);
            continue;
        };
        let count = |other: usize, op| {
            scripts[other][..done[other]]
                .iter()
                .filter(|&&it| it == (op, target))
                .count()
        };
        let holds = |other| {
            count(other, "acq") > count(other, "rel")
                || op == "acq" && count(other, "racq") > count(other, "rrel")
        };
        let is_blocked = op.ends_with("acq") && (0..threads).any(|it| it != thread && holds(it));
        if !is_blocked {
            text.extend((rng.f64() < 0.08).then_some("# racelens: try\n"));
            text += &format!("T{thread}|{op}(x{target})|t.c:{}\n", rng.usize(1..=lines));
            done[thread] += 1;
        }
        if is_blocked || rng.f64() < switching {
            thread = rng.usize(..threads);
        }
    }
    text
}

fn for_nested_traces(count: u64, mut check: impl FnMut(&Trace, &mut Rng)) {
    for seed in seeds(count) {
        let mut rng = Rng::with_seed(seed);
        let text = nested_trace(&mut rng);
        let run = std::panic::AssertUnwindSafe(|| check(&Trace::parse(&text).unwrap(), &mut rng));
        assert!(
            std::panic::catch_unwind(run).is_ok(),
            "seed {seed}:\n{text}"
        );
    }
}

fn acquires(cycle: &Cycle) -> Vec<EventId> {
    cycle.waits.iter().map(|it| it.acquire).collect()
}

fn lines(trace: &Trace, acquires: &[EventId]) -> BTreeSet<LineId> {
    acquires.iter().map(|&it| trace.line(it)).collect()
}

fn search(trace: &Trace, options: &Options, mut hidden: impl FnMut(EventId) -> bool) -> Vec<Cycle> {
    let found = deadlocks(trace, None, options, &Control::default(), &mut |it| {
        (trace.line(it), hidden(it))
    })
    .unwrap();
    assert_eq!(found.unsearched, []);
    found.cycles
}

/// Checks that nothing is false or dropped, and that each witness replays. Gives what was found.
fn check_against_model(trace: &Trace, options: &Options) -> Vec<Cycle> {
    let (model, found) = (Model::new(trace), search(trace, options, |_| false));
    let expected = BTreeSet::from_iter(model.deadlocks().iter().map(|it| lines(trace, it)));
    let listed = BTreeSet::from_iter(found.iter().map(|it| lines(trace, &acquires(it))));
    assert!(
        listed.is_superset(&expected),
        "{listed:?} lacks some of {expected:?}"
    );
    assert_eq!(listed.len(), found.len());
    for cycle in &found {
        match &cycle.proof {
            Ok(witness) => {
                let steps = Vec::from_iter(witness.steps(trace));
                assert!(steps.ends_with(&acquires(cycle)) && steps.len() == witness.len());
                assert!(
                    model.accepts_deadlock(&steps, cycle.waits.len()),
                    "{witness:?}"
                );
            }
            Err(doubt) => assert_eq!((*doubt, options.search), (Doubt::Effort, false)),
        }
    }
    found
}

#[test]
fn deadlocks_are_exact() {
    let mut by_length = [0; 7];
    let mut check = |trace: &Trace| {
        let cycles = check_against_model(trace, &Options::default());
        cycles.iter().for_each(|it| by_length[it.waits.len()] += 1);
    };
    for_nested_traces(800, |trace, _| check(trace));
    for_random_traces(400, 2..=5, check);
    println!("deadlocks by their number of threads: {by_length:?}");
    assert!(by_length[2..=5].iter().all(|&count| count > 0));
}

#[test]
fn refining_the_components_loses_no_deadlock() {
    for_nested_traces(2000, |trace, _| {
        let sets = |cycles: &[Cycle]| {
            BTreeSet::from_iter(cycles.iter().map(|it| lines(trace, &acquires(it))))
        };
        let refined = refined_deadlocks(trace).unwrap();
        assert_eq!(refined.unsearched, []);
        assert_eq!(
            sets(&refined.cycles),
            sets(&search(trace, &Options::default(), |_| false))
        );
    });
}

#[test]
fn without_the_search_no_deadlock_is_dropped() {
    for_nested_traces(300, |trace, _| _ = check_against_model(trace, &M2_ALONE));
}

#[test]
fn a_hidden_acquire_is_in_an_example_only_if_there_is_no_other() {
    let mut hidden_examples = 0;
    for_nested_traces(400, |trace, rng| {
        let hidden = Vec::from_iter(trace.events().map(|_| rng.f64() < 0.3));
        let is_shown = |cycle: &[EventId]| cycle.iter().all(|it| !hidden[it.index()]);
        let all = Model::new(trace).deadlocks();
        let found = search(trace, &Options::default(), |it| hidden[it.index()]);
        let sets = BTreeSet::from_iter(all.iter().map(|it| lines(trace, it)));
        assert_eq!(found.len(), sets.len());
        for example in found.iter().map(acquires).filter(|it| !is_shown(it)) {
            let mut alike = all
                .iter()
                .filter(|it| lines(trace, it) == lines(trace, &example));
            assert!(!alike.any(|it| is_shown(it)));
            hidden_examples += 1;
        }
    });
    assert!(hidden_examples > 0);
}

#[test]
fn single_cycles_are_decided_as_by_exhaustive_search() {
    for_nested_traces(100, |trace, _| {
        let expected = Model::new(trace).deadlocks();
        let all = Vec::from_iter(trace.events().filter(|it| it.op.acquires()).map(|it| it.id));
        let pairs = all
            .iter()
            .flat_map(|&a| all.iter().map(move |&b| vec![a, b]));
        for cycle in pairs.chain(expected.iter().cloned()) {
            let found = decide_deadlock(trace, &cycle, &Options::default(), &Control::default());
            let is_proved = found.unwrap().map(|it| it.proof.is_ok());
            assert_eq!(
                is_proved,
                expected.contains(&cycle).then_some(true),
                "{cycle:?}"
            );
        }
    });
}

#[test]
fn the_replay_rejects_a_damaged_witness_of_a_deadlock() {
    let mut rejected = 0;
    for_nested_traces(400, |trace, rng| {
        let (model, control) = (Model::new(trace), Control::default());
        let index = Index::new(trace, &control).unwrap();
        let mut replay = Replay::new(trace, &index.checkpoints);
        for cycle in search(trace, &Options::default(), |_| false) {
            let mut witness = (*cycle.proof.unwrap()).clone();
            let (at, other) = (
                rng.usize(..witness.last.len()),
                rng.usize(..witness.last.len()),
            );
            match rng.u8(..3) {
                0 => _ = witness.last.remove(at),
                1 => witness.last.swap(at, other),
                _ => witness.last[at] = EventId(rng.u32(witness.prefix..trace.len() as u32)),
            }
            let steps = Vec::from_iter(witness.steps(trace));
            let is_correct = model.accepts_deadlock(&steps, witness.last.len());
            assert_eq!(
                replay.check(&witness, &control).unwrap().is_some(),
                is_correct
            );
            rejected += usize::from(!is_correct);
        }
    });
    assert!(rejected > 0);
}
