//! Makes the witness of a pair that happens-before leaves unordered, and has it checked.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::order::walk;
use crate::control::{Cancelled, Control};
use crate::predict::witness::{BATCH, Evidence, Reach, Witness, follow};
use crate::trace::{EventId, ThreadId, Trace};
use crate::vector_clock::Clock;
use crate::workers;

/// For each pair of conflicting accesses, earlier one first: its witness, or `None` if the check
/// finds that the first happens before the second.
pub fn witnesses(
    trace: &Trace,
    pairs: &[[EventId; 2]],
    control: &Control,
) -> Result<Vec<Option<Witness>>, Cancelled> {
    if pairs.is_empty() || trace.strengths().is_none() {
        return Ok(vec![None; pairs.len()]);
    }
    let (reaches, cones) = (
        check(trace, pairs, control)?,
        Cones::new(trace, pairs, control)?,
    );
    let witnesses = pairs.iter().zip(reaches).map(|(&pair, reach)| match reach {
        Reach::Ordered => None,
        Reach::Unordered(link) => Some(cones.witness(trace, pair, Evidence::Run(link))),
    });
    Ok(witnesses.collect())
}

fn check(
    trace: &Trace,
    pairs: &[[EventId; 2]],
    control: &Control,
) -> Result<Vec<Reach>, Cancelled> {
    let (batches, next) = (Vec::from_iter(pairs.chunks(BATCH)), AtomicUsize::new(0));
    let results = workers::run(|| {
        let mut done = Vec::new();
        loop {
            let number = next.fetch_add(1, Relaxed);
            let Some(batch) = batches.get(number) else {
                return Ok(done);
            };
            done.push((number, follow(trace, batch, control)?));
        }
    });
    let mut done = results.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    done.sort_unstable_by_key(|&(number, _)| number);
    Ok(done.into_iter().flat_map(|it| it.1).collect())
}

/// What happens before some accesses.
struct Cones {
    clocks: FxHashMap<EventId, Clock>,
    /// By thread: its events up to the last of the accesses.
    events: Vec<Vec<EventId>>,
}

impl Cones {
    fn new(trace: &Trace, pairs: &[[EventId; 2]], control: &Control) -> Result<Self, Cancelled> {
        let mut wanted = pairs.concat();
        wanted.sort_unstable_by(|a, b| b.cmp(a));
        wanted.dedup();
        let mut events = vec![Vec::new(); trace.thread_count()];
        for event in trace.events_in(0..wanted[0].index()) {
            events[event.thread.index()].push(event.id);
        }
        let mut clocks = FxHashMap::default();
        walk(trace, control, |access| {
            if let Some(event) = wanted.pop_if(|next| *next == access.event.id) {
                clocks.insert(event, access.clock.clone());
            }
            match wanted.is_empty() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        })?;
        Ok(Self { clocks, events })
    }

    fn witness(&self, trace: &Trace, racing: [EventId; 2], evidence: Evidence) -> Witness {
        let mut clock = Clock::default();
        for event in racing {
            clock.join(&self.clocks[&event]);
            clock.raise(trace.thread(event).0, event.0);
        }
        let bounds = (0..trace.thread_count() as u32).map(|it| (ThreadId(it), clock.get(it)));
        let bounds = Vec::from_iter(bounds.filter(|&(_, bound)| bound > 0));
        let count = |&(thread, bound): &(ThreadId, u32)| {
            self.events[thread.index()].partition_point(|event| event.0 < bound)
        };
        Witness {
            prefix: 0,
            len: bounds.iter().map(count).sum::<usize>() + racing.len(),
            bounds,
            delays: Vec::new(),
            last: racing.into(),
            evidence,
        }
    }
}
