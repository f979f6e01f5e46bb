//! Why a deadlock can happen, the steps that lead to it, and its remedy.

use super::{Details, Explanation, Role, Row, select, stacks};
use crate::report::model::words::capitalized;
use crate::report::model::{Deadlock, Wait};
use crate::trace::Trace;

/// Of a longer cycle, a report shows this many threads in full.
pub const MOST_WAITS: usize = 6;

impl Explanation {
    /// `None` if it is undecided. The blocked acquires have [`Role::Race`].
    pub fn of_deadlock(trace: &Trace, deadlock: &Deadlock) -> Option<Self> {
        let witness = deadlock.witness.as_deref()?;
        let mut rows = select::rows_of_deadlock(trace, witness, &deadlock.waits);
        rows.iter_mut().for_each(|row| annotate(row, deadlock));
        let cause = cause(deadlock);
        Some(Self {
            rows,
            length: witness.len(),
            reason: format!("{}: {cause}.", capitalized(deadlock.verdict())),
            cause,
            observed: deadlock.happened,
        })
    }
}

impl Details {
    pub fn of_deadlock(trace: &Trace, deadlock: &Deadlock) -> Self {
        Self {
            hint: Some(hint(trace, deadlock)),
            stacks: stacks::of_deadlock(trace, deadlock),
        }
    }
}

/// Says what a step has to do with the cycle, and names its lock as the rest of the report does.
fn annotate(row: &mut Row, deadlock: &Deadlock) {
    let Row::Step {
        step, role, note, ..
    } = row
    else {
        return;
    };
    for (at, wait) in deadlock.waits.iter().enumerate() {
        let holder = deadlock.next(at);
        if step.event == wait.step.event {
            *step = wait.step.clone();
            (*role, *note) = (
                Role::Race,
                format!("blocks: {} holds it", holder.step.who()),
            );
        } else if step.event == holder.held.event {
            (*role, *note) = (Role::Held, "keeps it".into());
            if is_overtaken(wait, holder) && !deadlock.happened {
                *note = format!("overtakes {}; {note}", wait.step.who());
            }
        }
        if step.target == wait.step.target && (step.op.is_lock() || *role == Role::Race) {
            step.name.clone_from(&wait.wanted_name);
        }
    }
}

/// Whether `wait` got its lock in the recorded run before `holder` did.
fn is_overtaken(wait: &Wait, holder: &Wait) -> bool {
    wait.step.event < holder.held.event && wait.step.op.acquires()
}

fn cause(deadlock: &Deadlock) -> String {
    if deadlock.happened {
        return "the recorded run ended in this deadlock".into();
    }
    let waits = deadlock.waits.iter().enumerate();
    let mut pairs = waits.map(|(at, wait)| (wait, deadlock.next(at)));
    match pairs.find(|(wait, holder)| is_overtaken(wait, holder)) {
        Some((wait, holder)) => {
            let (first, second) = (wait.step.who(), holder.step.who());
            format!(
                "the recorded run got through by chance, as {first} took `{}` before {second} \
                 did; {second} can take it first",
                wait.wanted_name
            )
        }
        None => "the recorded run did not end in it, but another order of its steps does".into(),
    }
}

fn hint(trace: &Trace, deadlock: &Deadlock) -> String {
    let waits = &deadlock.waits[..];
    if let Some(wait) = waits.iter().find(|it| is_after_waking(trace, it)) {
        return format!(
            "{} takes {} again when its wait ends, and has kept {} all along; release that before \
             the wait",
            wait.step.who(),
            wait.wanted(),
            wait.holds()
        );
    }
    let is_one_lock = waits.iter().all(|it| it.step.target == it.held.target);
    match waits {
        [wait, ..] if is_one_lock && wait.held.op.is_shared() => format!(
            "a read lock cannot become a write lock; release {} first, or take it for writing from \
             the start",
            wait.wanted()
        ),
        [wait] => format!(
            "{} cannot be taken twice by one thread; release it first, or leave out the second \
             acquire",
            wait.wanted()
        ),
        _ if deadlock.waits_by_line().len() == 1 => {
            "this line takes its locks in the order in which it is given them; sort them first, \
             such as by an id of their objects"
                .into()
        }
        _ => format!(
            "take {} in the same order everywhere, or release one before taking the next",
            deadlock.name()
        ),
    }
}

/// Whether the acquire is that of a mutex at the end of a wait on a condition.
fn is_after_waking(trace: &Trace, wait: &Wait) -> bool {
    let is_wait = |callee: &str| callee.contains("wait");
    wait.step.is_added || trace.callee(wait.step.event).is_some_and(is_wait)
}
