//! What the program's source calls the memory, the locks and the threads of a trace.
//!
//! These names are for people. They need not be unique, and may change from release to release.
//!
//! The recorder notes the `operand`s of each line that ran, and the `glossary` holds them. `clues`
//! reads one call stack with it, and `verdict` weighs the clues of all `uses` of some memory.

mod clues;
mod glossary;
mod labels;
pub mod operand;
mod uses;
mod verdict;

use std::borrow::Cow;

pub use clues::Purpose;
pub use glossary::{Glossary, fields};
pub use labels::Thread;
use uses::SyncUse;
pub use uses::{Home, Spot, Survey, Uses};
use verdict::{Question, Verdict};

use crate::trace::model::{EventId, Frame, Op, ThreadId, Trace};

impl Trace {
    /// What the source calls the memory or the lock that an event uses, such as `Store::total_`.
    /// Where that is unknown, it says where the memory is, or is [`Self::target_name`].
    pub fn source_name(&self, event: EventId) -> Cow<'_, str> {
        if let Some(thread) = self
            .other_thread(event)
            .filter(|_| self.recorded().is_some())
        {
            return self.thread_label(thread);
        }
        match self.verdict(event) {
            Some((_, name)) => name.into(),
            None if self.is_model_only(event) => self.without_model_suffix(event).into(),
            None => self.target_name(event),
        }
    }

    /// The better of the two names that the accesses of a race give their memory.
    pub fn source_name_of_race(&self, accesses: [EventId; 2]) -> Cow<'_, str> {
        let verdicts = accesses.into_iter().filter_map(|event| {
            let (worth, name) = self.verdict(event)?;
            Some((worth, self.op(event).writes(), name.len(), name))
        });
        match verdicts.max() {
            Some((.., name)) => name.into(),
            None => self.source_name(accesses[0]),
        }
    }

    /// Whether [`Self::source_name_of_race`] is a name from the source, and no mere description.
    pub fn has_source_name(&self, accesses: [EventId; 2]) -> bool {
        let mut verdicts = accesses.into_iter().filter_map(|event| self.verdict(event));
        verdicts.any(|(worth, _)| worth != clues::Worth::Whereabouts)
    }

    /// A short name that no other thread has, such as `worker 2`.
    pub fn thread_label(&self, thread: ThreadId) -> Cow<'_, str> {
        let name = self.thread_name(thread);
        let label = self.recorded().and_then(|it| it.uses.labels.get(&*name));
        label.map_or(name, Cow::from)
    }

    /// The call stack that allocated the memory that an event uses. Empty unless it is on the heap.
    /// Its chosen frame is the caller of any wrappers of `malloc`.
    pub fn allocation(&self, event: EventId) -> Vec<Frame> {
        let Some((details, found)) = self.recorded().zip(self.memory_use(event)) else {
            return Vec::new();
        };
        let Home::Heap(site) = details.uses.regions[found.spot.region as usize].home else {
            return Vec::new();
        };
        let mut frames = details.stack(site);
        if let Some((depth, true, _)) = details.requester(site) {
            (frames.iter_mut().enumerate()).for_each(|(at, frame)| frame.chosen = at == depth);
        }
        frames
    }

    /// The function of the C library, or the `operator delete`, that has made an event.
    pub fn callee(&self, event: EventId) -> Option<&str> {
        let details = self.recorded()?;
        // A frame that only labels the event, as `free` does, is in no module.
        let mut frames = details.positions(self.site(event) as u32);
        let callee = &frames.find_map(|it| details.code_module(it.0))?.callee;
        Some(&**callee).filter(|it| !it.is_empty())
    }

    /// Whether the event only stands for an ordering, and is no access that the program made.
    pub fn is_model_only(&self, event: EventId) -> bool {
        self.model_variable(event).is_some()
    }

    /// The sync of a variable that is no memory, if it has one.
    fn model_variable(&self, event: EventId) -> Option<Option<u32>> {
        let uses = &self.recorded()?.uses;
        let index = self.variable(event)?.0.checked_sub(uses.variables)?;
        uses.model_syncs.get(index as usize).copied()
    }

    fn without_model_suffix(&self, event: EventId) -> String {
        let name = self.target_name(event);
        let suffixes = ["#held-by-", "#signal-", "#value", "#library", "#end"];
        let end = suffixes.iter().find_map(|suffix| name.find(suffix));
        let name = &name[..end.unwrap_or(name.len())];
        let label = self.recorded().and_then(|it| it.uses.labels.get(name));
        label.map_or(name, String::as_str).to_owned()
    }

    /// The event's memory, and the use that speaks for it. All uses of one lock get one name.
    fn memory_use(&self, event: EventId) -> Option<SyncUse> {
        let uses = &self.recorded()?.uses;
        let sync = match (self.lock(event), self.model_variable(event)) {
            (Some(lock), _) => *uses.lock_syncs.get(lock.index())?,
            (_, Some(sync)) => sync?,
            _ => {
                return Some(SyncUse {
                    spot: uses.spot(self.variable(event)?.0)?,
                    site: self.site(event) as u32,
                    purpose: Purpose::of(self.op(event)),
                });
            }
        };
        Some(uses.syncs[sync as usize])
    }

    fn verdict(&self, event: EventId) -> Option<Verdict> {
        let found = self.memory_use(event)?;
        Question::new(self, self.recorded()?, event, found.spot).answer(found.site, found.purpose)
    }
}

impl Purpose {
    /// Of an access.
    pub fn of(op: Op) -> Self {
        if op.writes() { Self::Write } else { Self::Read }
    }
}
