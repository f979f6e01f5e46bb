//! What a method flags: the conflicting accesses that its order leaves unordered.

use std::convert::Infallible;
use std::ops::ControlFlow;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::order::{Order, Rules};
use super::{Lines, Method, lines};
use crate::control::{Cancelled, Control};
use crate::trace::{EventId, LineId, Op, ThreadId, Trace};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Flags {
    /// Real races or not.
    pub pairs: FxHashSet<Lines>,
    /// The accesses that are the later one of some unordered pair.
    pub events: usize,
    /// The lines of those accesses.
    pub lines: FxHashSet<LineId>,
}

/// The latest access of one kind by one thread on one line. If it is ordered, the others are too.
#[derive(Clone, Copy)]
struct Latest {
    kind: (ThreadId, LineId, Op),
    event: EventId,
}

pub fn find(trace: &Trace, method: Method, control: &Control) -> Result<Flags, Cancelled> {
    let (mut order, mut flags) = (Order::new(trace, Rules::of(method)), Flags::default());
    let mut histories = vec![SmallVec::<[Latest; 1]>::new(); trace.variable_count()];
    for event in trace.events() {
        control.check_often()?;
        let ControlFlow::Continue(()) = order.step::<Infallible>(event, |past| {
            let (history, line) = (
                &mut histories[event.variable().index()],
                trace.line(event.id),
            );
            let kind = (event.thread, line, event.op);
            let (mut is_known, mut is_racy) = (false, false);
            for latest in history.iter_mut() {
                let (thread, other_line, op) = latest.kind;
                if latest.kind == kind {
                    (latest.event, is_known) = (event.id, true);
                } else if thread != event.thread
                    && !past.holds(thread, latest.event)
                    && op.conflicts_with(event.op)
                {
                    flags.pairs.insert(lines(line, other_line));
                    is_racy = true;
                }
            }
            if !is_known {
                let event = event.id;
                history.push(Latest { kind, event });
            }
            if is_racy {
                flags.events += 1;
                flags.lines.insert(line);
            }
            ControlFlow::Continue(())
        });
    }
    Ok(flags)
}
