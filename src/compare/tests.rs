//! The vector clocks against the definitions, applied to a matrix until nothing changes.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::flags::{self, Flags};
use super::{Method, compare, lines};
use crate::control::Control;
use crate::predict::tests::random::{self, Shape};
use crate::predict::{self, Options, Verdict};
use crate::trace::{Event, EventId, Op, Section, Trace};

/// For each node, the set of nodes before it. An event is two nodes, so that a read can be checked
/// after it starts and observe its write before it ends.
type Relation = Vec<u128>;

fn start(event: EventId) -> usize {
    2 * event.index()
}

fn end(event: EventId) -> usize {
    2 * event.index() + 1
}

fn has(relation: &Relation, before: usize, after: usize) -> bool {
    relation[after] >> before & 1 == 1
}

fn union(a: &Relation, b: &Relation) -> Relation {
    a.iter().zip(b).map(|(a, b)| a | b).collect()
}

/// `first`, then `second`.
fn compose(first: &Relation, second: &Relation) -> Relation {
    let through = |middle: &u128| {
        let nodes = (0..first.len()).filter(|node| middle >> node & 1 == 1);
        nodes.fold(0, |all, node| all | first[node])
    };
    second.iter().map(through).collect()
}

fn fixpoint(mut relation: Relation, grow: impl Fn(&Relation) -> Relation) -> Relation {
    loop {
        let next = union(&relation, &grow(&relation));
        if next == relation {
            return relation;
        }
        relation = next;
    }
}

fn closed(relation: Relation) -> Relation {
    fixpoint(relation, |it| compose(it, it))
}

struct Naive<'a> {
    trace: &'a Trace,
    events: Vec<Event>,
    sections: Vec<Section>,
}

impl Naive<'_> {
    /// The edges from an event's end to a later one's `node`, where `rule` holds.
    fn edges(&self, node: fn(EventId) -> usize, rule: impl Fn(Event, Event) -> bool) -> Relation {
        let mut relation = vec![0; 2 * self.trace.len()];
        for (at, &b) in self.events.iter().enumerate() {
            for &a in self.events[..at].iter().filter(|&&a| rule(a, b)) {
                relation[node(b.id)] |= 1 << end(a.id);
            }
        }
        relation
    }

    fn between(&self, a: Event, b: Event) -> impl Iterator<Item = &Event> {
        (self.events.iter()).filter(move |it| a.id < it.id && it.id < b.id)
    }

    fn thread_order(&self) -> Relation {
        let mut relation = self.edges(start, |a, b| a.thread == b.thread);
        for event in &self.events {
            relation[end(event.id)] |= 1 << start(event.id);
        }
        relation
    }

    fn observations(&self, only_atomic: bool) -> Relation {
        self.edges(end, |a, b| {
            let writes = |it: &Event| it.op.writes() && it.variable() == b.variable();
            (b.op.reads() && writes(&a) && !self.between(a, b).any(writes))
                && a.thread != b.thread
                && (!only_atomic || a.op.is_atomic() && b.op.is_atomic())
        })
    }

    /// Forks, joins and atomics.
    fn hard(&self) -> Relation {
        let names = |it: Event, op, other: Event| {
            it.op == op && self.trace.other_thread(it.id) == Some(other.thread)
        };
        let forks = self.edges(start, |a, b| {
            names(a, Op::Fork, b) && !self.between(a, b).any(|it| it.thread == b.thread)
                || names(b, Op::Join, a) && a.thread != b.thread
        });
        union(&forks, &self.observations(true))
    }

    /// The edges from a release to each later event for which `rule` holds with a rival section.
    fn sections(&self, rule: impl Fn(&Section, &Section, Event) -> bool) -> Relation {
        self.edges(start, |a, b| {
            let mut released = self.sections.iter().filter(|it| it.release == Some(a.id));
            released.any(|first| {
                self.sections.iter().any(|second| {
                    (first.lock == second.lock && !(first.shared && second.shared))
                        && rule(first, second, b)
                })
            })
        })
    }

    fn within(&self, section: &Section) -> impl Iterator<Item = &Event> {
        let span = section.acquire..=section.release.unwrap_or(EventId(u32::MAX));
        let thread = section.thread;
        (self.events.iter()).filter(move |it| it.thread == thread && span.contains(&it.id))
    }

    fn conflicting_sections(&self) -> Relation {
        self.sections(|first, second, access| {
            let conflicts = |it: &Event| {
                (it.op.is_access() && it.variable() == access.variable())
                    && (it.op.writes() || access.op.writes())
                    && it.thread != access.thread
            };
            (access.op.is_access() && self.within(second).any(|it| it.id == access.id))
                && self.within(first).any(conflicts)
        })
    }

    fn ordered_sections(&self, order: &Relation) -> Relation {
        self.sections(|first, second, release| {
            let precedes = |a: &Event| {
                self.within(second)
                    .any(|b| has(order, end(a.id), end(b.id)))
            };
            second.release == Some(release.id) && self.within(first).any(precedes)
        })
    }

    fn order(&self, method: Method) -> Relation {
        let base = union(&self.thread_order(), &self.hard());
        let handovers = self.sections(|_, second, event| second.acquire == event.id);
        let hb = closed(union(&base, &handovers));
        match method {
            Method::Hb => hb,
            Method::Shb => closed(union(&hb, &self.observations(false))),
            Method::Wcp => fixpoint(union(&self.hard(), &self.conflicting_sections()), |wcp| {
                let composed = union(&compose(&hb, wcp), &compose(wcp, &hb));
                union(&composed, &self.ordered_sections(wcp))
            }),
            Method::Dc => fixpoint(union(&base, &self.conflicting_sections()), |dc| {
                union(&compose(dc, dc), &self.ordered_sections(dc))
            }),
        }
    }

    fn unordered(&self, method: Method) -> Vec<(EventId, EventId)> {
        let order = self.order(method);
        let ids = || self.events.iter().map(|event| event.id);
        let pairs = ids().flat_map(|b| ids().map(move |a| (a, b)));
        let flagged = |&(a, b): &_| a < b && self.trace.conflict(a, b);
        (pairs.filter(flagged))
            .filter(|&(a, b)| !has(&order, end(a), start(b)))
            .collect()
    }
}

/// Checks every method on one trace, and returns how many real line pairs each finds.
fn check(text: &str) -> Vec<usize> {
    let trace = Trace::parse(text).unwrap();
    let naive = Naive {
        trace: &trace,
        events: trace.events().filter(|it| !it.op.is_marker()).collect(),
        sections: trace.sections().by_thread().collect(),
    };
    let (options, control) = (Options::default(), Control::default());
    let comparison = compare(&trace, &options, &control).unwrap();
    let lines_of = |&(a, b): &(EventId, EventId)| lines(trace.line(a), trace.line(b));
    let counts = comparison.outcomes.iter().map(|outcome| {
        let (method, unordered) = (outcome.method, naive.unordered(outcome.method));
        let later = FxHashSet::from_iter(unordered.iter().map(|pair| pair.1));
        let expected = Flags {
            pairs: unordered.iter().map(lines_of).collect(),
            events: later.len(),
            lines: later.iter().map(|&event| trace.line(event)).collect(),
        };
        assert_eq!(
            flags::find(&trace, method, &control).unwrap(),
            expected,
            "{method:?}\n{text}"
        );

        let is_real = |&&(a, b): &&(EventId, EventId)| {
            let verdict = predict::decide(&trace, a, b, &options, &control);
            matches!(verdict, Ok(Verdict::Race(_)))
        };
        let real = FxHashSet::from_iter(unordered.iter().filter(is_real).map(lines_of));
        let proofs = comparison.findings.races.iter().zip(&outcome.finds);
        let found = proofs.filter(|(_, finds)| **finds);
        let found = FxHashSet::from_iter(found.map(|(it, _)| lines_of(&(it.first, it.second))));
        assert_eq!(found, real, "{method:?}\n{text}");
        if method == Method::Shb {
            assert_eq!(expected.pairs, real, "SHB is sound\n{text}");
        }
        real.len()
    });
    counts.collect()
}

#[test]
fn every_method_matches_its_definition_on_random_traces() {
    let (mut rng, mut totals) = (Rng::with_seed(7), [0; 4]);
    for round in 0..1500 {
        let shape = Shape {
            threads: rng.usize(2..=4),
            length: rng.usize(10..=48),
            locks: rng.usize(1..=3),
            all_ops: round % 2 == 0,
            lines: (round % 3 == 0).then_some(6),
        };
        for (total, count) in totals
            .iter_mut()
            .zip(check(&random::trace(&mut rng, shape)))
        {
            *total += count;
        }
    }
    let [hb, shb, wcp, dc] = totals;
    assert!(shb < hb && hb < wcp && wcp < dc, "{totals:?}");
}

#[test]
fn sections_with_ordered_events_order_their_releases() {
    let ops = "A|acq(l) A|acq(m) A|w(y) A|rel(m) A|w(x) A|rel(l) \
               B|acq(m) B|r(y) B|rel(m) B|acq(l) B|rel(l) B|w(x)";
    let numbered = ops.split(' ').enumerate();
    let text = String::from_iter(numbered.map(|(at, op)| format!("{op}|{at}\n")));
    assert_eq!(check(&text), [0; 4]);
    let trace = Trace::parse(&text).unwrap();
    for method in [Method::Wcp, Method::Dc] {
        assert_eq!(
            flags::find(&trace, method, &Control::default()),
            Ok(Flags::default())
        );
    }
}
