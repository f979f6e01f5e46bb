//! Each part of the engine on its own, against a naive version or the definition.

use fastrand::Rng;

use super::exhaustive::Model;
use super::naive::{self, Relation};
use super::{conflicting_pairs, for_random_traces};
use crate::control::Control;
use crate::predict::Options;
use crate::predict::decision::{Decider, Decision, RefutationCache, Round, prove, search};
use crate::predict::index::Index;
use crate::predict::m2::{Constraints, Halt, Schedule, Scope, Solution, Solver};
use crate::predict::witness::{Delay, Replay};
use crate::trace::{EventId, Trace};

fn with_solver(trace: &Trace, check: impl FnOnce(&mut Solver, &Model)) {
    let control = Control::default();
    let index = Index::new(trace, &control).unwrap();
    check(&mut Solver::new(&index), &Model::new(trace));
}

fn closed(solver: &mut Solver, pair: [EventId; 2], scope: Scope) -> Result<Constraints, Halt> {
    let mut constraints = solver.rcones(pair[0], pair[1])?;
    constraints.set_scope(scope);
    solver.exclude(&mut constraints, pair[1])?;
    solver.closure(&mut constraints)?;
    Ok(constraints)
}

fn assert_proves(solver: &Solver, solution: Solution, pair: [EventId; 2]) {
    let mut replay = Replay::new(solver.trace, &solver.index.checkpoints);
    let decision = prove(solver, &mut replay, solution, &pair);
    assert!(matches!(decision, Ok(Decision::Race(_))), "{pair:?}");
}

#[test]
fn reachability_matches_a_matrix() {
    let mut rng = Rng::with_seed(0);
    for_random_traces(200, 2..=6, |trace| {
        with_solver(trace, |solver, model| {
            let (events, mut constraints) = (naive::meaningful(trace), Constraints::default());
            let pairs = || {
                events
                    .iter()
                    .flat_map(|&a| events.iter().map(move |&b| (a, b)))
            };
            let mut matrix = Relation::trace_respecting(trace, model);
            for (a, b) in pairs() {
                // The base order adds only edges from releases.
                if trace.op(a).releases() && solver.precedes(&constraints, a, b) {
                    matrix.add(a, b);
                }
            }
            for _ in 0..12 {
                let [from, to] = [(); 2].map(|()| events[rng.usize(..events.len())]);
                let closes_cycle = from != to && matrix.holds(to, from);
                assert_eq!(
                    solver.add_edge(&mut constraints, from, to).is_err(),
                    closes_cycle
                );
                if !closes_cycle {
                    matrix.add(from, to);
                }
                for (a, b) in pairs() {
                    assert_eq!(
                        solver.precedes(&constraints, a, b),
                        matrix.holds(a, b),
                        "{a:?} {b:?}"
                    );
                }
            }
        });
    });
}

#[test]
fn closure_matches_the_naive_one() {
    for_random_traces(400, 2..=5, |trace| {
        with_solver(trace, |solver, model| {
            for pair in conflicting_pairs(trace) {
                let whole = closed(solver, pair, Scope::Whole);
                let Some((set, order)) = naive::closure(trace, model, pair) else {
                    assert!(whole.is_err(), "{pair:?}");
                    continue;
                };
                let pairs = || set.iter().flat_map(|&a| set.iter().map(move |&b| (a, b)));
                let whole = whole.unwrap();
                for event in naive::meaningful(trace) {
                    assert_eq!(solver.runs(&whole, event), set.contains(&event), "{pair:?}");
                }
                for (a, b) in pairs() {
                    assert_eq!(
                        solver.precedes(&whole, a, b),
                        order.holds(a, b),
                        "{pair:?} {a:?} {b:?}"
                    );
                }
                let local = closed(solver, pair, Scope::Local).unwrap();
                assert!(pairs().all(|(a, b)| order.holds(a, b) || !solver.precedes(&local, a, b)));
            }
        });
    });
}

#[test]
fn max_min_linearizes_every_closed_order_of_two_threads() {
    for_random_traces(400, 2..=2, |trace| {
        with_solver(trace, |solver, _| {
            for pair in conflicting_pairs(trace) {
                let Ok(constraints) = closed(solver, pair, Scope::Whole) else {
                    continue;
                };
                for lead in pair.map(|event| trace.thread(event)) {
                    let Schedule::Done(delays) = solver.max_min(&constraints, lead).unwrap() else {
                        panic!("{pair:?} is stuck with {lead:?} leading");
                    };
                    assert_proves(solver, (constraints.clone(), delays), pair);
                }
            }
        });
    });
}

#[test]
fn the_search_is_exact_with_no_help_from_m2_or_filters() {
    for_random_traces(1000, 2..=5, |trace| {
        with_solver(trace, |solver, model| {
            let races = model.races();
            for pair in conflicting_pairs(trace) {
                let start = closed(solver, pair, Scope::Local);
                let proved = start
                    .and_then(|constraints| search(solver, constraints))
                    .map(|solution| assert_proves(solver, solution, pair));
                assert_eq!(
                    proved.is_ok(),
                    races.contains(&(pair[0], pair[1])),
                    "{pair:?}"
                );
            }
        });
    });
}

#[test]
fn cached_refutations_cover_no_race() {
    let mut applied = 0;
    for_random_traces(600, 2..=4, |trace| {
        with_solver(trace, |solver, model| {
            let (races, pairs) = (model.races(), conflicting_pairs(trace));
            let mut cache = RefutationCache::default();
            pairs
                .iter()
                .for_each(|&pair| cache.generalize(solver, pair));
            for [a, b] in pairs {
                let constraints = solver.rcones(a, b).ok();
                let Some(cached) =
                    constraints.and_then(|constraints| cache.look_up(solver, &constraints, [a, b]))
                else {
                    continue;
                };
                let is_covered = |&(first, second): &(EventId, EventId)| match cached {
                    Decision::NoRace { since } => {
                        second == b
                            && (since..=a).contains(&first)
                            && trace.thread(first) == trace.thread(a)
                    }
                    _ => first == a && second >= b && trace.thread(second) == trace.thread(b),
                };
                assert!(!races.iter().any(is_covered), "{a:?} {b:?} {cached:?}");
                applied += 1;
            }
        });
    });
    assert!(applied > 0);
}

#[test]
fn the_replay_judges_damaged_witnesses_as_the_definition_does() {
    let (mut rng, mut verdicts) = (Rng::with_seed(0), [0; 2]);
    for_random_traces(600, 2..=5, |trace| {
        with_solver(trace, |solver, model| {
            let pairs = conflicting_pairs(trace);
            let mut decider = Decider::new(solver.index);
            let mut replay = Replay::new(trace, &solver.index.checkpoints);
            for &pair in &pairs {
                let decided = decider.decide(pair, Round::Full, &Options::default());
                let Ok(Decision::Race(mut witness)) = decided else {
                    continue;
                };
                let any = rng.u32(witness.prefix..trace.len() as u32);
                match rng.u32(..5) {
                    0 => witness.delays.clear(),
                    1 => witness.last = pairs[rng.usize(..pairs.len())].into(),
                    2 => witness.prefix = any,
                    3 => {
                        let thread = trace.thread(EventId(rng.u32(..trace.len() as u32)));
                        witness.bounds.retain(|bound| bound.0 != thread);
                        witness.bounds.push((thread, any));
                        witness.bounds.sort();
                    }
                    _ => {
                        let own = |event: &u32| {
                            trace.thread(EventId(*event)) == trace.thread(EventId(any))
                        };
                        let (first, last) =
                            (EventId(any), (any..pair[1].0).rfind(own).unwrap_or(any));
                        witness.delays = vec![Delay {
                            first,
                            last: EventId(last),
                            until: pair[1].0,
                        }];
                    }
                }
                let steps: Vec<_> = witness.steps(trace).collect();
                let accepted = replay
                    .check(&witness, &Control::default())
                    .unwrap()
                    .is_some();
                assert!(!accepted || model.accepts(&steps), "{witness:?}");
                verdicts[usize::from(accepted)] += 1;
            }
        });
    });
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}
