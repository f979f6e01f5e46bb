//! Which locks a run's accesses to some variables hold, from one pass over the trace.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::trace::{Event, EventId, LineId, LockId, SectionId, ThreadId, Trace, VarId};

/// Looking through deeper nests of locks at each access would take quadratic time.
const DEEPEST: usize = 16;
/// Reading a recorded trace shortens any longer streak of one thread's accesses to this length.
const SHORTENED_STREAK: u32 = 4;

/// The accesses to one variable. A wide access is split among variables, so it counts once in each.
#[derive(Default)]
pub(super) struct Uses {
    by_line: FxHashMap<LineId, usize>,
    /// `None` stands for any lock.
    by_line_and_lock: FxHashMap<(LineId, Option<LockId>), usize>,
    /// An acquire of each lock, and the lock's share of [`Self::total`].
    by_lock: FxHashMap<LockId, (EventId, usize)>,
    /// In accesses, or in lines if [`Self::counts_lines`].
    total: usize,
    /// The share that holds any lock.
    locked: usize,
    /// An acquire of the lock with the greatest share.
    pub commonest: Option<EventId>,
    /// Whether a streak may have been shortened, so that only the number of lines is true of the run.
    pub counts_lines: bool,
    is_too_deep: bool,
    streak: (Option<(ThreadId, Option<SectionId>)>, u32),
}

/// How many of some accesses, or of some lines, hold a lock.
pub(super) struct Share {
    pub held: usize,
    /// How many hold it or any other.
    pub locked: usize,
    pub total: usize,
    /// How many were not counted.
    pub apart: usize,
}

impl Share {
    /// Whether so many hold other locks instead that this one is probably held for other reasons.
    pub fn is_contested(&self) -> bool {
        5 * self.held < 4 * self.locked
    }
}

impl Uses {
    fn add(&mut self, trace: &Trace, event: Event) {
        let (line, mut innermost) = (trace.line(event.id), None);
        *self.by_line.entry(line).or_default() += 1;
        let mut seen = SmallVec::<[LockId; DEEPEST]>::new();
        for section in trace.sections().held(event.thread, event.id) {
            if seen.len() == DEEPEST {
                self.is_too_deep = true;
                break;
            }
            innermost.get_or_insert(section.id);
            // A thread can hold one lock in both modes.
            if !seen.contains(&section.lock) {
                seen.push(section.lock);
                *self
                    .by_line_and_lock
                    .entry((line, Some(section.lock)))
                    .or_default() += 1;
                self.by_lock
                    .entry(section.lock)
                    .or_insert((section.acquire, 0));
            }
        }
        if innermost.is_some() {
            *self.by_line_and_lock.entry((line, None)).or_default() += 1;
        }
        let context = Some((event.thread, innermost));
        let before = if self.streak.0 == context {
            self.streak.1
        } else {
            0
        };
        self.streak = (context, before + 1);
        self.counts_lines |= self.streak.1 >= SHORTENED_STREAK && trace.recorded().is_some();
    }

    fn sum_up(&mut self) {
        self.total = self.by_line.keys().map(|&line| self.weight(line)).sum();
        for &(line, lock) in self.by_line_and_lock.keys() {
            let held = self.held_on(line, lock);
            match lock.and_then(|lock| self.by_lock.get_mut(&lock)) {
                Some((_, share)) => *share += held,
                None => self.locked += held,
            }
        }
        let locks = self.by_lock.values();
        self.commonest = locks.max_by_key(|it| (it.1, it.0)).map(|it| it.0);
    }

    fn weight(&self, line: LineId) -> usize {
        if self.counts_lines {
            1
        } else {
            self.by_line[&line]
        }
    }

    /// A line counts as holding a lock only if it always does.
    fn held_on(&self, line: LineId, lock: Option<LockId>) -> usize {
        let held = self.by_line_and_lock.get(&(line, lock)).map_or(0, |&it| it);
        match self.counts_lines {
            true => usize::from(held == self.by_line[&line]),
            false => held,
        }
    }

    /// Leaves out the lines `apart`, which are distinct and use the variable.
    pub fn share(&self, lock: LockId, apart: &[LineId]) -> Share {
        let held_apart = |lock| -> usize { apart.iter().map(|&it| self.held_on(it, lock)).sum() };
        let apart = apart.iter().map(|&line| self.weight(line)).sum();
        Share {
            held: self.by_lock.get(&lock).map_or(0, |it| it.1) - held_apart(Some(lock)),
            locked: self.locked - held_apart(None),
            total: self.total - apart,
            apart,
        }
    }
}

/// The uses of each of `variables`, but for those under too many locks at once.
pub(super) fn take(
    trace: &Trace,
    variables: impl Iterator<Item = VarId>,
) -> FxHashMap<VarId, Uses> {
    let mut census = FxHashMap::from_iter(variables.map(|variable| (variable, Uses::default())));
    if census.is_empty() {
        return census;
    }
    let no_access = trace.variable_count();
    let mut is_wanted = vec![false; no_access + 1];
    census.keys().for_each(|it| is_wanted[it.index()] = true);
    for event in trace.events_where(0..trace.len(), |it| is_wanted[it.accessed_or(no_access)]) {
        if !trace.is_added(event.id) {
            census
                .entry(event.variable())
                .or_default()
                .add(trace, event);
        }
    }
    census.retain(|_, uses| !uses.is_too_deep);
    census.values_mut().for_each(Uses::sum_up);
    census
}
