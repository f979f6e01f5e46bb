//! Finds the conflicting accesses that happens-before leaves unordered.
//!
//! A first walk finds the variables that have any such pair, at a small cost for each access. A
//! second looks at those variables alone, and tells their source lines apart.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::order::{Visit, walk};
use crate::control::{Cancelled, Control};
use crate::trace::{EventId, LineId, Op, ThreadId, Trace, VarId};

type Access = (ThreadId, EventId);
type Pair = [EventId; 2];

/// Earlier accesses of one kind to one variable. An access may leave once a later one follows it:
/// whatever is unordered with it is then unordered with that one too.
struct Group {
    op: Op,
    members: SmallVec<[Access; 2]>,
    /// So many of the first members happen before this access, and so before all that follows it.
    passed: (usize, Access),
    /// With more members than this, only the last of each thread is kept.
    limit: usize,
}

impl Group {
    fn new(op: Op) -> Self {
        Self {
            op,
            members: SmallVec::new(),
            passed: Default::default(),
            limit: 8,
        }
    }

    /// The latest member that races with the access.
    #[inline]
    fn race_with(&mut self, access: &Visit) -> Option<EventId> {
        if !self.op.conflicts_with(access.event.op) {
            return None;
        }
        let follows = |&(thread, event): &Access| access.follows(thread, event);
        let (count, by) = self.passed;
        let open = &self.members[if follows(&by) { count } else { 0 }..];
        let found = open.iter().rfind(|member| !follows(member));
        if found.is_none() {
            self.passed = (self.members.len(), (access.event.thread, access.event.id));
        }
        found.map(|member| member.1)
    }

    #[inline]
    fn add(&mut self, access: &Visit) {
        while (self.members.last()).is_some_and(|it| access.follows(it.0, it.1)) {
            self.members.pop();
        }
        self.passed.0 = self.passed.0.min(self.members.len());
        self.members.push((access.event.thread, access.event.id));
        if self.members.len() > self.limit {
            let latest = FxHashMap::from_iter(self.members.iter().copied());
            self.members.retain(|member| latest[&member.0] == member.1);
            (self.passed.0, self.limit) = (0, 2 * self.members.len() + 8);
        }
    }
}

/// By variable: whether it has a race. `None` if none has.
fn racy_variables(trace: &Trace, control: &Control) -> Result<Option<Vec<bool>>, Cancelled> {
    let mut racy = vec![false; trace.strengths().map_or(0, |_| trace.variable_count())];
    let mut histories = Vec::from_iter(racy.iter().map(|_| Vec::<Group>::new()));
    walk(trace, control, |access| {
        let (variable, op) = (access.event.variable().index(), access.event.op);
        let groups = &mut histories[variable];
        racy[variable] |= groups.iter_mut().any(|it| it.race_with(&access).is_some());
        if racy[variable] || access.is_last {
            *groups = Vec::new();
        } else if let Some(group) = groups.iter_mut().find(|group| group.op == op) {
            group.add(&access);
        } else {
            groups.reserve_exact(1);
            let mut group = Group::new(op);
            group.add(&access);
            groups.push(group);
        }
        ControlFlow::Continue(())
    })?;
    Ok(racy.contains(&true).then_some(racy))
}

/// The accesses of one variable, by source line.
#[derive(Default)]
struct Lines {
    groups: Vec<LineGroup>,
    numbers: FxHashMap<(LineId, Op, bool), usize>,
}

struct LineGroup {
    line: LineId,
    is_hidden: bool,
    accesses: Group,
    /// The groups with which a race may still be wanted, among the first `seen`.
    open: Vec<usize>,
    seen: usize,
}

/// One racing pair for each pair of lines that is `wanted`, earlier event first. A pair with an
/// access that is `hidden` serves only if there is no other. The last argument of `wanted` says
/// whether the pair is of that kind.
pub fn line_pairs(
    trace: &Trace,
    control: &Control,
    hidden: &mut dyn FnMut(EventId) -> bool,
    wanted: impl Fn(LineId, LineId, bool) -> bool,
) -> Result<Vec<Pair>, Cancelled> {
    let Some(racy) = racy_variables(trace, control)? else {
        return Ok(Vec::new());
    };
    let mut found = FxHashMap::<(LineId, LineId), (Pair, bool)>::default();
    let mut variables = FxHashMap::<VarId, Lines>::default();
    walk(trace, control, |access| {
        let (event, variable) = (access.event, access.event.variable());
        if !racy[variable.index()] {
            return ControlFlow::Continue(());
        }
        let (line, is_hidden) = (trace.line(event.id), hidden(event.id));
        let Lines { groups, numbers } = variables.entry(variable).or_default();
        let own = *numbers
            .entry((line, event.op, is_hidden))
            .or_insert_with(|| {
                groups.push(LineGroup {
                    line,
                    is_hidden,
                    accesses: Group::new(event.op),
                    open: Vec::new(),
                    seen: 0,
                });
                groups.len() - 1
            });
        let mut open = std::mem::take(&mut groups[own].open);
        let conflicts = |&other: &usize| groups[other].accesses.op.conflicts_with(event.op);
        open.extend((groups[own].seen..groups.len()).filter(conflicts));
        open.retain(|&other| {
            let other = &mut groups[other];
            let Some(first) = other.accesses.race_with(&access) else {
                return true;
            };
            let lines = (line.min(other.line), line.max(other.line));
            let example = ([first, event.id], is_hidden || other.is_hidden);
            if wanted(lines.0, lines.1, example.1) {
                let known = found.entry(lines).or_insert(example);
                if known.1 && !example.1 {
                    *known = example;
                }
            }
            false
        });
        (groups[own].open, groups[own].seen) = (open, groups.len());
        groups[own].accesses.add(&access);
        if access.is_last {
            variables.remove(&variable);
        }
        ControlFlow::Continue(())
    })?;
    let mut pairs = Vec::from_iter(found.into_values().map(|(pair, _)| pair));
    pairs.sort_unstable();
    Ok(pairs)
}

/// Hands `sink` every racing pair, in the order of their later events, until it breaks.
pub fn event_pairs(
    trace: &Trace,
    control: &Control,
    mut sink: impl FnMut(Pair) -> ControlFlow<()>,
) -> Result<(), Cancelled> {
    let Some(racy) = racy_variables(trace, control)? else {
        return Ok(());
    };
    // By variable: the accesses of each thread and kind.
    let mut variables = FxHashMap::<VarId, Vec<((ThreadId, Op), Vec<EventId>)>>::default();
    walk(trace, control, |access| {
        let event = access.event;
        if !racy[event.variable().index()] {
            return ControlFlow::Continue(());
        }
        let lists = variables.entry(event.variable()).or_default();
        for ((thread, _), earlier) in lists.iter().filter(|it| it.0.1.conflicts_with(event.op)) {
            let unordered = earlier.partition_point(|&it| access.follows(*thread, it));
            (earlier[unordered..].iter()).try_for_each(|&first| sink([first, event.id]))?;
        }
        let key = (event.thread, event.op);
        match lists.iter_mut().find(|list| list.0 == key) {
            Some(list) => list.1.push(event.id),
            None => lists.push((key, vec![event.id])),
        }
        ControlFlow::Continue(())
    })
}
