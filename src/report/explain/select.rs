//! Chooses the steps worth showing, most telling first, and folds the rest.

use std::collections::BTreeMap;

use super::handover::Handover;
use super::walk::{Mark, Swap, Walk};
use super::{Case, Role, Row};
use crate::predict::Witness;
use crate::report::model::words::{grouped, listed, short};
use crate::report::model::{Wait, wrappers};
use crate::trace::{EventId, Trace};

/// The most rows in an explanation, counting each fold as one.
pub(super) const MOST_ROWS: usize = 14;
/// A witness no longer than this is shown whole.
const SHORT: usize = 10;

pub(super) fn rows(case: &Case, handover: Option<Handover>) -> Vec<Row> {
    let trace = case.trace;
    let held = held_acquires(case);
    let forks = case.accesses.map(|access| {
        let mut forks = trace.forks_of(trace.thread(access)).iter().copied();
        forks.find(|&fork| case.runs(fork))
    });
    // A recorded race comes with the stacks that created its threads.
    let forks = forks.into_iter().flatten();
    let forks = Vec::from_iter(forks.filter(|_| trace.recorded().is_none()));
    let whole = (case.witness.len() <= SHORT).then(|| case.witness.steps(trace));
    let whole = whole.into_iter().flatten();
    let whole = Vec::from_iter(whole.filter(|&event| is_presentable(trace, event)));
    let mut wanted = [&case.accesses[..], &held, &forks, &whole].concat();
    if let Some(Handover { earlier, later }) = handover {
        wanted.extend(
            [earlier.acquire, later.acquire]
                .into_iter()
                .chain(later.release),
        );
    }
    let walk = Walk::new(case, wanted);

    let mut choice = Choice::default();
    let show = |choice: &mut Choice, events: &[EventId], role| {
        for mark in events.iter().filter_map(|&event| walk.mark(event)) {
            choice.attempt(|choice| {
                choice.show(mark, role);
            });
        }
    };
    let (innermost, outer) = held.split_at(held.len().min(2));
    show(&mut choice, &case.accesses, Role::Race);
    if let Some(handover) = handover {
        choice.show_handover(case, &walk, handover);
    }
    show(&mut choice, innermost, Role::Held);
    show(&mut choice, &forks, Role::Fork);
    for swap in &walk.swaps {
        if handover.is_none_or(|handover| handover.earlier.acquire != swap.behind.event) {
            choice.attempt(|choice| choice.show_swap(case, swap));
        }
    }
    show(&mut choice, outer, Role::Held);
    if let Some(Handover { earlier, .. }) = handover
        && !case.runs(earlier.acquire)
    {
        let left_out = (earlier.acquire, "not reached".to_owned());
        choice.attempt(|choice| choice.left_out.insert(0, left_out));
    }
    show(&mut choice, &whole, Role::Context);
    choice.into_rows(case)
}

/// The blocked acquires, those of the locks that they wait for, and the sections that change places.
pub(super) fn rows_of_deadlock(trace: &Trace, witness: &Witness, waits: &[Wait]) -> Vec<Row> {
    let blocked = Vec::from_iter(waits.iter().map(|it| it.step.event));
    let held = Vec::from_iter(waits.iter().map(|it| it.held.event));
    let case = &Case {
        trace,
        accesses: [blocked[0], blocked[blocked.len() - 1]],
        witness,
        link: None,
    };
    let walk = Walk::new(case, [&blocked[..], &held].concat());
    let mut choice = Choice::default();
    for (events, role) in [(blocked, Role::Race), (held, Role::Held)] {
        let mut marks = Vec::from_iter(events.into_iter().filter_map(|event| walk.mark(event)));
        // If not all fit, the rows must still reach the end of the witness.
        marks.sort_by_key(|mark| std::cmp::Reverse(mark.position));
        for mark in marks.into_iter().take(MOST_ROWS) {
            choice.attempt(|choice| _ = choice.show(mark, role));
        }
    }
    for swap in &walk.swaps {
        if waits.iter().all(|it| it.step.event != swap.behind.event) {
            choice.attempt(|choice| choice.show_swap(case, swap));
        }
    }
    choice.into_rows(case)
}

/// Whether the event is the program's own, and no part of the model or of a library's insides.
fn is_presentable(trace: &Trace, event: EventId) -> bool {
    let in_library = || trace.stack(event).first().is_some_and(|it| it.is_library);
    !(trace.is_model_only(event) || trace.op(event).is_access() && in_library())
}

/// The acquires of the locks held at the accesses, innermost first, the two threads taking turns.
fn held_acquires(case: &Case) -> Vec<EventId> {
    let mut by_depth = Vec::new();
    for access in case.accesses {
        let held = case
            .trace
            .sections()
            .held(case.trace.thread(access), access);
        by_depth.extend(
            held.take(MOST_ROWS)
                .map(|section| section.acquire)
                .enumerate(),
        );
    }
    by_depth.sort_unstable();
    by_depth.into_iter().map(|(_, acquire)| acquire).collect()
}

#[derive(Clone)]
struct Shown {
    mark: Mark,
    role: Role,
    /// For an acquire: the threads that took the lock earlier in the recording, but not in the witness.
    overtakes: Vec<String>,
    /// The first step that runs ahead of it.
    overtaken_by: Option<Mark>,
    held: bool,
}

impl Shown {
    fn note(&self) -> String {
        let overtakes = || format!("overtakes {}", listed(&self.overtakes));
        let notes = [
            (self.role == Role::Race).then(|| "races".to_owned()),
            (!self.overtakes.is_empty()).then(overtakes),
            self.overtaken_by.map(recorded_before),
            self.held.then(|| "still held at the race".to_owned()),
        ];
        Vec::from_iter(notes.into_iter().flatten()).join("; ")
    }
}

#[derive(Clone, Default)]
struct Choice {
    /// By position.
    shown: BTreeMap<usize, Shown>,
    left_out: Vec<(EventId, String)>,
}

impl Choice {
    /// Keeps a change only if the rows still fit.
    fn attempt(&mut self, change: impl FnOnce(&mut Self)) {
        let mut changed = self.clone();
        change(&mut changed);
        let after_gap = |&&at: &&usize| at > 1 && !changed.shown.contains_key(&(at - 1));
        let folds = changed.shown.keys().filter(after_gap).count();
        if changed.shown.len() + folds + changed.left_out.len() <= MOST_ROWS {
            *self = changed;
        }
    }

    fn show(&mut self, mark: Mark, role: Role) -> &mut Shown {
        let shown = self.shown.entry(mark.position).or_insert(Shown {
            mark,
            role,
            overtakes: Vec::new(),
            overtaken_by: None,
            held: false,
        });
        shown.role = shown.role.min(role);
        shown.held |= role == Role::Held;
        shown
    }

    fn show_handover(&mut self, case: &Case, walk: &Walk, Handover { earlier, later }: Handover) {
        let Some(ahead) = walk.mark(later.acquire) else {
            return;
        };
        let ahead_release = later.release.and_then(|release| walk.mark(release));
        match walk.mark(earlier.acquire) {
            Some(behind) => self.show_swap(
                case,
                &Swap {
                    ahead,
                    ahead_release,
                    behind,
                },
            ),
            None => {
                self.show_ahead(case, ahead, ahead_release, earlier.acquire);
                let note = format!("not reached; {}", recorded_before(ahead));
                self.left_out
                    .extend(earlier.release.map(|release| (release, note)));
            }
        }
    }

    fn show_swap(&mut self, case: &Case, swap: &Swap) {
        self.show_ahead(case, swap.ahead, swap.ahead_release, swap.behind.event);
        let behind = self.show(swap.behind, Role::Reordered);
        behind.overtaken_by.get_or_insert(swap.ahead);
    }

    fn show_ahead(&mut self, case: &Case, acquire: Mark, release: Option<Mark>, rival: EventId) {
        let rival = short(&case.trace.thread_label(case.trace.thread(rival)));
        let overtakes = &mut self.show(acquire, Role::Reordered).overtakes;
        if !overtakes.contains(&rival) {
            overtakes.push(rival);
        }
        if let Some(release) = release {
            self.show(release, Role::Reordered);
        }
    }

    fn into_rows(self, case: &Case) -> Vec<Row> {
        let row = |event, position, role, note| Row::Step {
            step: wrappers::step(case.trace, event),
            position,
            role,
            note,
        };
        let (mut rows, mut done) = (Vec::new(), 0);
        for (position, shown) in self.shown {
            let Shown { mark, role, .. } = shown;
            let fold = mark.fold_after(done);
            match fold.count {
                0 => {}
                1 if is_presentable(case.trace, mark.previous) => rows.push(row(
                    mark.previous,
                    Some(done + 1),
                    Role::Context,
                    String::new(),
                )),
                _ => rows.push(Row::Fold(fold)),
            }
            rows.push(row(mark.event, Some(position), role, shown.note()));
            done = position;
        }
        let left_out = self.left_out.into_iter();
        rows.extend(left_out.map(|(event, note)| row(event, None, Role::LeftOut, note)));
        rows
    }
}

fn recorded_before(mark: Mark) -> String {
    format!("recorded before step {}", grouped(mark.position as u64))
}
