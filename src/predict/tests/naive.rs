//! Reachability and closure as the paper defines them, on a matrix of all event pairs.

use super::exhaustive::Model;
use crate::trace::{EventId, Section, Trace};

/// A reflexive and transitive relation on the events of a trace.
pub struct Relation(Vec<Vec<bool>>);

impl Relation {
    /// Program order, forks, joins and reads-from.
    pub fn trace_respecting(trace: &Trace, model: &Model) -> Self {
        let size = trace.len();
        let mut relation = Self(
            (0..size)
                .map(|a| (0..size).map(|b| a == b).collect())
                .collect(),
        );
        for event in meaningful(trace) {
            for before in model.direct_predecessors(event) {
                relation.add(before, event);
            }
        }
        relation
    }

    pub fn holds(&self, a: EventId, b: EventId) -> bool {
        self.0[a.index()][b.index()]
    }

    /// Whether the edge is new.
    pub fn add(&mut self, from: EventId, to: EventId) -> bool {
        let is_new = !self.holds(from, to);
        let successors = self.0[to.index()].clone();
        for row in self.0.iter_mut().filter(|row| row[from.index()]) {
            row.iter_mut()
                .zip(&successors)
                .for_each(|(cell, new)| *cell |= new);
        }
        is_new
    }
}

pub fn meaningful(trace: &Trace) -> Vec<EventId> {
    trace
        .events()
        .filter(|event| !event.op.is_marker())
        .map(|event| event.id)
        .collect()
}

/// The least event set and order that every witness of the pair has, or `None` if they contradict
/// each other.
pub fn closure(
    trace: &Trace,
    model: &Model,
    pair: [EventId; 2],
) -> Option<(Vec<EventId>, Relation)> {
    let all = meaningful(trace);
    let base = Relation::trace_respecting(trace, model);
    let mut order = Relation::trace_respecting(trace, model);
    let mut wanted: Vec<_> = pair
        .iter()
        .flat_map(|&racing| model.enablers(racing))
        .collect();
    let is_barred = |event| pair.iter().any(|&racing| base.holds(racing, event));
    loop {
        let runs = |&event: &EventId| wanted.iter().any(|&last| base.holds(event, last));
        let set: Vec<_> = all.iter().copied().filter(runs).collect();
        if set.iter().any(|&event| is_barred(event)) {
            return None;
        }
        let mut edges = Vec::new();
        for &read in set.iter().filter(|&&event| trace.op(event).reads()) {
            let writer = model.observed_by(read);
            for &rival in set.iter().filter(|&&event| trace.op(event).writes()) {
                if trace.variable(rival) != trace.variable(read)
                    || rival == read
                    || Some(rival) == writer
                {
                    continue;
                }
                if order.holds(rival, read) {
                    edges.push((rival, writer?));
                }
                if writer.is_none_or(|writer| order.holds(writer, rival)) {
                    edges.push((read, rival));
                }
            }
        }
        let sections = trace
            .sections()
            .since(EventId(0))
            .filter(|s| set.contains(&s.acquire));
        for a in sections.clone() {
            let excludes =
                |b: &Section| a.lock == b.lock && a.thread != b.thread && !(a.shared && b.shared);
            for b in sections.clone().filter(excludes) {
                let inside = |&&e: &&EventId| {
                    trace.thread(e) == b.thread && b.release.is_none_or(|r| e <= r)
                };
                let starts_first = set
                    .iter()
                    .filter(inside)
                    .any(|&e| order.holds(a.acquire, e));
                if starts_first || b.release.is_none_or(is_barred) {
                    edges.push((a.release?, b.acquire));
                }
            }
        }
        let mut changed = false;
        for (from, to) in edges {
            if order.holds(to, from) {
                return None;
            }
            changed |= order.add(from, to) || !set.contains(&from);
            wanted.push(from);
        }
        if !changed {
            return Some((set, order));
        }
    }
}
