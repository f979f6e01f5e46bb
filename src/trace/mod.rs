//! What happened in the recorded run: events in compact columns, and their names.

mod blocks;
mod builder;
mod directory;
mod error;
mod event;
mod export;
mod input;
mod limits;
mod locations;
mod names;
mod notes;
mod places;
mod rapid;
mod rapidbin;
pub mod recorded;
mod repair;
mod roadrunner;
mod sections;
mod stack;
mod std_format;
#[cfg(test)]
mod tests;
mod text;
mod word;

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

pub use directory::Directory;
pub use error::{ReadError, TraceError};
pub use event::{Event, EventId, LineId, LockId, Op, SectionId, ThreadId, VarId};
pub use input::{Format, is_stdin, looks_finished};
pub use locations::locations_path;
pub use places::Place;
pub use rapid::Rapid;
pub use sections::{Section, Sections};

use crate::control::Control;
use event::{Action, Space};

/// The target of a marker that is written without parentheses.
const NO_TARGET: u32 = u32::MAX;

/// How to read a trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// `None` tells the format by content.
    pub format: Option<Format>,
    /// Whether to refuse a trace that breaks a rule, instead of repairing it.
    pub strict: bool,
}

/// What the workspace knows of recorded files. An event with a call stack stands on its innermost
/// frame in the workspace.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// For `record`'s own format, which also knows where the workspace was.
    pub name_of: recorded::Inside<'a>,
    /// For other formats: whether a file that may have been built elsewhere is in the workspace.
    pub has: &'a dyn Fn(&str) -> bool,
}

#[cfg(any(test, fuzzing))]
impl Scope<'_> {
    const EMPTY: Self = Self {
        name_of: &|_| None,
        has: &|_| false,
    };
}

/// One recorded run. It keeps the rules of locks, so its own order is a correct schedule.
///
/// Names are raw text from the file: escape them before showing them.
#[derive(Debug)]
pub struct Trace {
    actions: Vec<Action>,
    targets: Vec<u32>,
    locations: Vec<u32>,
    names: [names::Names; Space::COUNT],
    /// The thread that each fork or join target names, if it has any record.
    label_threads: Vec<Option<ThreadId>>,
    places: places::Places,
    file_lines: builder::FileLines,
    sections: Sections,
    forks: Vec<Vec<EventId>>,
    /// The events that stand for no record, but for a repair or for what a wait implies.
    added: Vec<EventId>,
    notes: notes::Notes,
    format: Format,
    recorded: Option<Box<recorded::Details>>,
}

impl Trace {
    /// Reads a trace of any format, and the `.locations` file beside it if there is one.
    pub fn open(
        path: &Path,
        reading: Reading,
        scope: Scope,
        control: &Control,
    ) -> Result<Self, ReadError> {
        let stream = input::open(path, control).map_err(input::unreadable(path))?;
        let mapped = locations::Map::beside(path)?;
        Self::read(stream, mapped, (path, reading), scope, control)
    }

    fn read(
        stream: input::Stream,
        mapped: locations::Map,
        (path, reading): (&Path, Reading),
        scope: Scope,
        control: &Control,
    ) -> Result<Self, ReadError> {
        let input = input::Input::new(stream, reading.format).map_err(input::unreadable(path))?;
        let mut builder = builder::Builder::default();
        (builder.format, builder.expansion) = (input.format, input.expansion);
        let finish = |builder: builder::Builder| builder.finish(path, mapped, scope.has, control);
        let trace = match input.format {
            Format::Std => finish(std_format::read(input.stream, builder, path, control)?),
            Format::RapidBin => finish(rapidbin::read(input.stream, builder, path, control)?),
            Format::RoadRunner => finish(roadrunner::read(input.stream, builder, path, control)?),
            Format::Recorded => recorded::read(input.stream, path, scope.name_of, control),
        }?;
        match reading.strict.then(|| trace.notes.refusal(path)).flatten() {
            Some(refusal) => Err(refusal),
            None => Ok(trace),
        }
    }

    /// Reads a trace from memory, with the content of its `.locations` file.
    #[cfg(any(test, fuzzing))]
    pub fn from_bytes(bytes: &[u8], locations: &[u8], reading: Reading) -> Result<Self, ReadError> {
        let (path, control) = (Path::new("test.std"), Control::default());
        let mapped = locations::Map::parse(locations, path)?;
        Self::read(
            Box::new(bytes),
            mapped,
            (path, reading),
            Scope::EMPTY,
            &control,
        )
    }

    /// Refuses what would need a repair.
    #[cfg(test)]
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let trace = Self::from_bytes(text.as_bytes(), b"", Reading::default())?;
        match trace.notes.broken_lock.clone() {
            Some(error) => Err(error.into()),
            None => Ok(trace),
        }
    }

    /// The number of events, with those that were added.
    pub fn len(&self) -> usize {
        self.actions.len()
    }

    /// The number of events that users count.
    pub fn records(&self) -> usize {
        self.len() - self.added.len()
    }

    /// Whether the trace allows every schedule that its run does. If not, it may hide races.
    pub fn is_exact(&self) -> bool {
        self.notes.is_exact()
    }

    /// What was wrong with the file, once for each kind of fault.
    pub fn warnings(&self) -> Vec<String> {
        let recorded = self.recorded().map(|details| details.warnings.clone());
        [recorded.unwrap_or_default(), self.notes.warnings()].concat()
    }

    pub fn thread_count(&self) -> usize {
        self.names[Space::Thread as usize].len()
    }

    pub fn variable_count(&self) -> usize {
        self.names[Space::Variable as usize].len()
    }

    pub fn lock_count(&self) -> usize {
        self.names[Space::Lock as usize].len()
    }

    /// The event with this number, counted from 1.
    pub fn event(&self, number: u64) -> Option<EventId> {
        if !(1..=self.records() as u64).contains(&number) {
            return None;
        }
        // The added event at position `at` of the list has `id - at` records before it.
        let (record, mut low, mut high) = (number as usize - 1, 0, self.added.len());
        while low < high {
            let middle = low.midpoint(high);
            match self.added[middle].index() - middle <= record {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        Some(EventId((record + low) as u32))
    }

    /// The event number that users see, from 1. An added event shares that of a record beside it.
    pub fn number(&self, event: EventId) -> u64 {
        let record = event.index() - self.added.partition_point(|&added| added < event);
        (record + 1).min(self.records()) as u64
    }

    /// Whether the event stands for no record, but for a repair or for what a wait implies.
    pub fn is_added(&self, event: EventId) -> bool {
        self.actions[event.index()].is_added()
    }

    /// The operation as the trace spells it. It may differ from [`Self::op`] in more than that.
    pub fn spelling(&self, event: EventId) -> Cow<'static, str> {
        self.word(event).spelled()
    }

    /// The word of a record that [`Self::op`] does not describe: a wait, a notification, or a use
    /// of a broken lock that now only keeps order.
    pub fn special_word(&self, event: EventId) -> Option<&'static str> {
        let word = self.word(event);
        (word.signal().is_some() || word.op() != self.op(event)).then(|| word.usual())
    }

    fn word(&self, event: EventId) -> word::Word {
        self.actions[event.index()].word()
    }

    #[inline]
    pub fn get(&self, id: EventId) -> Event {
        let action = self.actions[id.index()];
        Event {
            id,
            thread: action.thread(),
            op: action.op(),
            target: self.targets[id.index()],
        }
    }

    pub fn events(&self) -> impl DoubleEndedIterator<Item = Event> + Clone {
        self.events_in(0..self.len())
    }

    /// The events with these indices, in recorded order.
    #[inline]
    pub fn events_in(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Event> + Clone {
        let columns = self.actions[range.clone()]
            .iter()
            .zip(&self.targets[range.clone()]);
        range.zip(columns).map(|(index, (action, &target))| Event {
            id: EventId(index as u32),
            thread: action.thread(),
            op: action.op(),
            target,
        })
    }

    #[inline]
    pub fn thread(&self, event: EventId) -> ThreadId {
        self.actions[event.index()].thread()
    }

    #[inline]
    pub fn op(&self, event: EventId) -> Op {
        self.actions[event.index()].op()
    }

    #[inline]
    pub fn variable(&self, event: EventId) -> Option<VarId> {
        let event = self.get(event);
        event.op.is_access().then(|| event.variable())
    }

    #[inline]
    pub fn lock(&self, event: EventId) -> Option<LockId> {
        let event = self.get(event);
        (event.op.space() == Space::Lock).then(|| event.lock())
    }

    /// The thread that a fork or join names, if that thread has any record.
    pub fn other_thread(&self, event: EventId) -> Option<ThreadId> {
        let event = self.get(event);
        matches!(event.op, Op::Fork | Op::Join)
            .then(|| self.label_threads[event.target as usize])
            .flatten()
    }

    /// Whether two events are accesses that would race if they met.
    pub fn conflict(&self, a: EventId, b: EventId) -> bool {
        let (a, b) = (self.get(a), self.get(b));
        a.thread != b.thread && a.op.conflicts_with(b.op) && a.target == b.target
    }

    /// The forks that name a thread, in recorded order.
    pub fn forks_of(&self, thread: ThreadId) -> &[EventId] {
        &self.forks[thread.index()]
    }

    pub fn sections(&self) -> &Sections {
        &self.sections
    }

    /// The sections that an event's thread is in just before it, outermost first.
    pub fn held_at(&self, event: EventId) -> Vec<Section> {
        let mut held: Vec<_> = self.sections.held(self.thread(event), event).collect();
        held.reverse();
        held
    }

    /// The source line or opaque location by which races are reported.
    #[inline]
    pub fn line(&self, event: EventId) -> LineId {
        self.places.line(self.locations[event.index()])
    }

    pub fn place(&self, event: EventId) -> Option<Place> {
        let id = self.locations[event.index()];
        let mut place = self.places.place(id, self.location_bytes(event))?;
        // RoadRunner's third number is an offset into the method's bytecode.
        place.column = place.column.filter(|_| self.format != Format::RoadRunner);
        Some(place)
    }

    /// What `racelens record` stored beside the events, if it made this trace.
    pub fn recorded(&self) -> Option<&recorded::Details> {
        self.recorded.as_deref()
    }

    /// The call stack of an event, innermost first. Empty if the trace has none.
    pub fn stack(&self, event: EventId) -> Vec<recorded::Frame> {
        let site = self.locations[event.index()];
        match self.recorded() {
            Some(details) => details.stack(site),
            None => self.places.frames(site, self.location_bytes(event)),
        }
    }

    /// The line of the trace file that holds the event, from 1.
    pub fn file_line(&self, event: EventId) -> u64 {
        self.file_lines.line(self.number(event) as usize - 1)
    }

    pub fn thread_name(&self, thread: ThreadId) -> Cow<'_, str> {
        String::from_utf8_lossy(self.names[Space::Thread as usize].get(thread.0))
    }

    /// The variable, lock or thread that the event names, as spelled.
    pub fn target_name(&self, event: EventId) -> Cow<'_, str> {
        String::from_utf8_lossy(self.target_bytes(event).unwrap_or_default())
    }

    pub fn location_name(&self, event: EventId) -> Cow<'_, str> {
        String::from_utf8_lossy(stack::own(self.location_bytes(event)))
    }

    fn target_bytes(&self, event: EventId) -> Option<&[u8]> {
        let Event { op, target, .. } = self.get(event);
        (target != NO_TARGET).then(|| self.names[op.space() as usize].get(target))
    }

    fn location_bytes(&self, event: EventId) -> &[u8] {
        self.names[Space::Location as usize].get(self.locations[event.index()])
    }
}
