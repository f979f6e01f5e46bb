//! The call stacks of a race or a deadlock, with library frames folded.

use unicode_width::UnicodeWidthStr;

use super::MOST_WAITS;
use super::function::brief;
use crate::report::model::words::{counted, listed, padded, short};
use crate::report::model::{Deadlock, Race, Step};
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Trace};

/// A longer stack loses frames before its last two.
const MOST_CALLS: usize = 16;
/// Of the locks that one access holds, the innermost get a stack.
const MOST_LOCKS: usize = 4;

#[derive(Clone, Debug)]
pub struct Stack {
    pub kind: StackKind,
    /// Printable: "write by main", "worker 2 took `m`".
    pub title: String,
    /// Innermost first, and never empty.
    pub calls: Vec<Call>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackKind {
    Access,
    Allocation,
    Lock,
    Thread,
}

impl StackKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Access => "access",
            Self::Allocation => "allocation",
            Self::Lock => "lock",
            Self::Thread => "thread",
        }
    }
}

/// One frame, or a fold of several.
#[derive(Clone, Debug)]
pub struct Call {
    /// Printable: the function, or "… 4 library frames". Empty if only the place is known.
    pub text: String,
    /// How many frames a fold stands for. 0 for a frame.
    pub folded: usize,
    /// Whether the event is reported on this frame's line.
    pub chosen: bool,
    /// The event, moved to this frame's place. `None` for a fold or an unknown place.
    pub step: Option<Step>,
}

/// The two accesses, the allocation, the locks and the threads, where the trace knows their places.
pub(super) fn of(trace: &Trace, race: &Race) -> Vec<Stack> {
    let mut stacks = Vec::new();
    let mut add = |kind, title, calls: Vec<Call>| {
        stacks.extend((!calls.is_empty()).then_some(Stack { kind, title, calls }));
    };
    for (access, frames) in race.accesses.iter().zip(&race.stacks) {
        let title = format!("{} by {}", access.act(trace), access.who());
        add(StackKind::Access, title, calls(access, frames));
    }
    let first = &race.accesses[0];
    let allocation = calls(&unnamed(first), &trace.allocation(first.event));
    add(
        StackKind::Allocation,
        "the memory was allocated".into(),
        allocation,
    );
    for (access, frames) in race.accesses.iter().zip(&race.stacks) {
        let locks = access.locks(trace);
        for lock in &locks[locks.len().saturating_sub(MOST_LOCKS)..] {
            let mode = if lock.shared { " (shared)" } else { "" };
            let title = format!("{} took `{}`{mode}", access.who(), short(&lock.name));
            let mut calls = calls_of(trace, lock.acquire);
            fold_callers(&mut calls, &self::calls(access, frames), access.act(trace));
            add(StackKind::Lock, title, calls);
        }
    }
    stacks.extend(creations(trace, &race.accesses));
    stacks
}

/// For each of the first few threads, where it waits and where it took its lock. Then the threads.
pub(super) fn of_deadlock(trace: &Trace, deadlock: &Deadlock) -> Vec<Stack> {
    let (waits, mut stacks) = (deadlock.waits.iter().take(MOST_WAITS), Vec::new());
    for wait in waits.clone() {
        let (blocked, who) = (calls(&wait.step, &wait.stack), wait.step.who());
        let mut held = calls_of(trace, wait.held.event);
        fold_callers(&mut held, &blocked, "wait");
        let both = [
            (
                StackKind::Access,
                format!("{who} waits for {}", wait.wanted()),
                blocked,
            ),
            (
                StackKind::Lock,
                format!("{who} took {}", wait.holds()),
                held,
            ),
        ];
        stacks.extend(both.map(|(kind, title, calls)| Stack { kind, title, calls }));
    }
    stacks.retain(|it| !it.calls.is_empty());
    stacks.extend(creations(trace, waits.map(|it| &it.step)));
    stacks
}

/// Folds the outermost calls that the stack of the access has too.
fn fold_callers(calls: &mut Vec<Call>, of_access: &[Call], access: &str) {
    let place = |call: &Call| call.step.as_ref().map(|step| step.place.clone());
    let own = calls.iter().position(|it| it.chosen).map_or(0, |at| at + 1);
    let pairs = calls[own..].iter().rev().zip(of_access.iter().rev());
    let same = pairs.take_while(|(a, b)| a.text == b.text && place(a) == place(b));
    if let same @ 2.. = same.count() {
        let count = frame_count(&calls.split_off(calls.len() - same));
        let text = format!("… {} as in the {access}", counted(count, "frame"));
        calls.push(fold(text, count));
    }
}

fn frame_count(calls: &[Call]) -> usize {
    calls.iter().map(|call| call.folded.max(1)).sum()
}

fn fold(text: String, folded: usize) -> Call {
    Call {
        text,
        folded,
        chosen: false,
        step: None,
    }
}

/// Where the threads of some steps were created. Those created by the same code share a stack.
fn creations<'a>(trace: &Trace, steps: impl IntoIterator<Item = &'a Step>) -> Vec<Stack> {
    let mut forks = Vec::from_iter(steps.into_iter().filter_map(|step| {
        let fork = trace.forks_of(trace.thread(step.event)).first()?;
        Some((step.who(), *fork))
    }));
    forks.sort_by_key(|it| it.1);
    let origin = |fork| (trace.thread(fork), trace.site(fork));
    let stacks = forks
        .chunk_by(|a, b| origin(a.1) == origin(b.1))
        .map(|alike| {
            let (created, fork) = (
                Vec::from_iter(alike.iter().map(|it| it.0.clone())),
                alike[0].1,
            );
            Stack {
                kind: StackKind::Thread,
                title: format!(
                    "{} created {}",
                    Step::new(trace, fork).who(),
                    listed(&created)
                ),
                calls: calls_of(trace, fork),
            }
        });
    stacks.filter(|it| !it.calls.is_empty()).collect()
}

/// The stack of an event, or else its one place.
fn calls_of(trace: &Trace, event: EventId) -> Vec<Call> {
    let (step, frames) = (Step::new(trace, event), trace.stack(event));
    if !frames.is_empty() || step.location.is_empty() || trace.recorded().is_some() {
        return calls(&step, &frames);
    }
    vec![Call {
        text: String::new(),
        folded: 0,
        chosen: true,
        step: Some(step),
    }]
}

/// The step without the name by which its expression is found in a source line.
fn unnamed(step: &Step) -> Step {
    Step {
        target: String::new(),
        name: String::new(),
        ..step.clone()
    }
}

fn calls(step: &Step, frames: &[Frame]) -> Vec<Call> {
    let call = |frame: &Frame| Call {
        text: brief(&frame.function),
        folded: 0,
        chosen: frame.chosen,
        step: frame.place.is_some().then(|| Step {
            place: frame.place.clone(),
            ..if frame.chosen {
                step.clone()
            } else {
                unnamed(step)
            }
        }),
    };
    let is_library = |frame: &Frame| frame.is_library && !frame.chosen;
    let mut calls = Vec::new();
    for run in frames.chunk_by(|a, b| is_library(a) == is_library(b)) {
        let (count, entry) = (counted(run.len(), "library frame"), &run[run.len() - 1]);
        if !is_library(entry) {
            calls.extend(run.iter().map(call));
        } else if calls.is_empty() {
            // The function that the user's line called tells what the access is part of.
            let text = match run.len() {
                1 => brief(&entry.function),
                _ => format!("… {count} in {}", brief(&entry.function)),
            };
            calls.push(fold(text, run.len()));
        } else {
            calls.push(fold(format!("… {count}"), run.len()));
        }
    }
    let chosen = calls.iter().position(|it| it.chosen).unwrap_or(0);
    let cut = (MOST_CALLS - 3).max(chosen + 1)..calls.len().saturating_sub(2);
    if cut.len() > 1 {
        let count = frame_count(&calls[cut.clone()]);
        calls.splice(cut, [fold(format!("… {}", counted(count, "frame")), count)]);
    }
    calls
}

impl Stack {
    /// One printable line for each call. `label` gives a step's place, printable.
    pub fn lines(&self, mut label: impl FnMut(&Step) -> String) -> Vec<String> {
        let placed = self.calls.iter().filter(|call| call.step.is_some());
        let width = placed.map(|call| call.text.width()).max().unwrap_or(0);
        let line = |call: &Call| match &call.step {
            Some(step) if width == 0 => label(step),
            Some(step) => format!("{}  {}", padded(&call.text, width), label(step)),
            None => call.text.clone(),
        };
        self.calls.iter().map(line).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `frames` has an `l` for a library frame, a `u` for the user's, and a `U` for the chosen one.
    fn texts(frames: &str) -> Vec<String> {
        let trace = Trace::parse("T1|w(x)|a.c:1\n").unwrap();
        let frames = Vec::from_iter(frames.char_indices().map(|(at, kind)| Frame {
            function: format!("f{at}(int)"),
            chosen: kind == 'U',
            is_library: kind == 'l',
            ..Frame::default()
        }));
        let calls = calls(&Step::new(&trace, EventId(0)), &frames);
        assert_eq!(frame_count(&calls), frames.len());
        calls.into_iter().map(|call| call.text).collect()
    }

    #[test]
    fn library_frames_fold_but_for_the_one_that_the_user_called() {
        let expected = ["… 3 library frames in f2", "f3", "… 2 library frames", "f6"];
        assert_eq!(texts("lllUllu"), expected);
    }

    #[test]
    fn a_deep_stack_keeps_both_ends_and_the_racing_line() {
        let texts = texts(&format!("{}U{}", "u".repeat(20), "u".repeat(19)));
        assert_eq!(texts[20..], ["f20", "… 17 frames", "f38", "f39"]);
    }
}
