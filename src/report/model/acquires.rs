//! The line by which a deadlock knows an acquire.
//!
//! Deadlocks on the same lines are one, also in a baseline. So the acquires of a whole program must
//! not share a line just because one guard class makes them all, or because the trace gives none.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};

use rustc_hash::{FxHashMap, FxHashSet};

use super::step::Step;
use super::wrappers;
use crate::trace::recorded::Frame;
use crate::trace::{EventId, LineId, LockId, Place, Trace};

pub(super) struct Acquires<'a> {
    trace: &'a Trace,
    /// The places that only take the caller's lock, and how many frames further out that caller is.
    wrappers: OnceCell<BTreeMap<Place, usize>>,
    by_site: FxHashMap<usize, LineId>,
    lines: HashMap<(String, u32), LineId>,
}

/// What is known about the acquires that one function makes itself.
struct Function {
    /// `None` if it has several.
    place: Option<Place>,
    lock: LockId,
    takes_other_locks: bool,
    /// How far out from it the releases of its sections meet their acquires. 0 if any is within it.
    depth: Option<usize>,
}

impl<'a> Acquires<'a> {
    pub fn new(trace: &'a Trace) -> Self {
        Self {
            trace,
            wrappers: OnceCell::new(),
            by_site: FxHashMap::default(),
            lines: HashMap::new(),
        }
    }

    /// The acquire and its stack, as a deadlock shows them. One with no location has its lock's name.
    pub fn step(&self, event: EventId) -> (Step, Vec<Frame>) {
        let (mut step, mut stack) = (Step::new(self.trace, event), self.trace.stack(event));
        let wrappers = self.wrappers.get_or_init(|| find_wrappers(self.trace));
        if let Some(depth) = step.place.as_ref().and_then(|it| wrappers.get(it))
            && let Some(chosen) = stack.iter().position(|it| it.chosen)
            && let Some(caller) = stack.get(chosen + depth).filter(|it| !it.is_library)
            && let Some(place) = caller.place.clone()
        {
            (stack[chosen].chosen, stack[chosen + depth].chosen) = (false, true);
            step.location = format!("{}:{}", place.file, place.line);
            step.place = Some(place);
        }
        if step.location.is_empty() && step.place.is_none() {
            step.location = format!("lock {}", step.target);
        }
        (step, stack)
    }

    pub fn line(&mut self, event: EventId) -> LineId {
        if let Some(&line) = self.by_site.get(&self.trace.site(event)) {
            return line;
        }
        let ((step, _), next) = (self.step(event), LineId(self.lines.len() as u32));
        let (file, number) = step.line();
        let line = *self.lines.entry((file.to_owned(), number)).or_insert(next);
        if !self.trace.location_name(event).is_empty() {
            self.by_site.insert(self.trace.site(event), line);
        }
        line
    }
}

/// A wrapper has one acquire, takes different locks with it, and returns while it holds them. The
/// recorder has seen through most wrappers already, but it goes by their names.
fn find_wrappers(trace: &Trace) -> BTreeMap<Place, usize> {
    let (mut seen, mut functions) = (FxHashSet::default(), HashMap::<String, Function>::new());
    let mut first_locks = FxHashMap::default();
    let sections = trace.sections().since(EventId(0));
    for section in sections.take_while(|_| trace.recorded().is_some()) {
        let (site, lock) = (trace.site(section.acquire), section.lock);
        let is_first_lock = *first_locks.entry(site).or_insert(lock) == lock;
        if !seen.insert((
            site,
            section.release.map(|it| trace.site(it)),
            is_first_lock,
        )) {
            continue;
        }
        let Some(frame) = trace
            .stack(section.acquire)
            .into_iter()
            .find(|it| it.chosen)
        else {
            continue;
        };
        let function = functions.entry(frame.function).or_insert(Function {
            place: frame.place.clone(),
            lock,
            takes_other_locks: false,
            depth: None,
        });
        function
            .place
            .take_if(|it| Some(&*it) != frame.place.as_ref());
        function.takes_other_locks |= function.lock != lock;
        if let Some(release) = section.release {
            let depth = wrappers::depth(trace, section.acquire, release).unwrap_or(0);
            function.depth = Some(function.depth.map_or(depth, |it| it.min(depth)));
        }
    }
    let all = functions.into_values().filter(|it| it.takes_other_locks);
    all.filter_map(|it| Some((it.place?, it.depth.filter(|&depth| depth > 0)?)))
        .collect()
}
