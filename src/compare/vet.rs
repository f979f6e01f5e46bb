//! Which of a method's line pairs it flags for a pair of events that really races.

use std::convert::Infallible;
use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::clock::Clock;
use super::order::{Order, Rules};
use super::{Lines, Method, lines};
use crate::control::{Cancelled, Control};
use crate::predict::{Decide, Verdict};
use crate::trace::{Event, EventId, LineId, Op, ThreadId, Trace, VarId};

/// The accesses of one kind by one thread on one line.
struct Series {
    kind: (ThreadId, LineId, Op),
    events: Vec<EventId>,
}

struct Vetting<'a, 'b> {
    trace: &'a Trace,
    decide: Decide<'b>,
    histories: FxHashMap<VarId, Vec<Series>>,
    unproved: FxHashSet<Lines>,
}

/// Those of `doubtful` for which no pair of events is both unordered by `method` and proved to race.
pub fn unproved(
    trace: &Trace,
    method: Method,
    doubtful: FxHashSet<Lines>,
    decide: Decide,
    control: &Control,
) -> Result<FxHashSet<Lines>, Cancelled> {
    let involved = FxHashSet::from_iter(doubtful.iter().flatten().copied());
    let mut order = Order::new(trace, Rules::of(method));
    let mut causal = Order::new(trace, Rules::CAUSAL);
    let mut vetting = Vetting {
        trace,
        decide,
        histories: FxHashMap::default(),
        unproved: doubtful,
    };
    for event in trace.events() {
        if vetting.unproved.is_empty() {
            break;
        }
        control.check_often()?;
        let mut causes = None;
        let ControlFlow::Continue(()) = causal.step::<Infallible>(event, |past| {
            causes = involved
                .contains(&trace.line(event.id))
                .then(|| past.clone());
            ControlFlow::Continue(())
        });
        let visited = order.step(event, |past| {
            match causes.map(|causes| vetting.visit(event, [past, &causes])) {
                Some(Err(cancelled)) => ControlFlow::Break(cancelled),
                _ => ControlFlow::Continue(()),
            }
        });
        if let ControlFlow::Break(cancelled) = visited {
            return Err(cancelled);
        }
    }
    Ok(vetting.unproved)
}

impl Vetting<'_, '_> {
    /// Tries the earlier accesses that neither of `pasts` holds, latest first.
    fn visit(&mut self, access: Event, pasts: [&Clock; 2]) -> Result<(), Cancelled> {
        let line = self.trace.line(access.id);
        let history = self.histories.entry(access.variable()).or_default();
        for series in history.iter() {
            let (thread, other_line, op) = series.kind;
            let pair = lines(line, other_line);
            if thread == access.thread
                || !op.conflicts_with(access.op)
                || !self.unproved.contains(&pair)
            {
                continue;
            }
            let unordered = |&&event: &&EventId| !pasts.iter().any(|it| it.holds(thread, event));
            for &earlier in series.events.iter().rev().take_while(unordered) {
                if let Verdict::Race(_) = (self.decide)(earlier, access.id)? {
                    self.unproved.remove(&pair);
                    break;
                }
            }
        }
        let kind = (access.thread, line, access.op);
        match history.iter_mut().find(|series| series.kind == kind) {
            Some(series) => series.events.push(access.id),
            None => history.push(Series {
                kind,
                events: vec![access.id],
            }),
        }
        Ok(())
    }
}
