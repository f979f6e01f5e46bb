//! What happened in the recorded run: events in compact columns, and their names.

mod builder;
mod directory;
mod error;
mod event;
mod limits;
mod locations;
mod names;
mod places;
pub mod recorded;
mod sections;
mod std_format;
#[cfg(test)]
mod tests;
mod text;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::Path;

pub use directory::Directory;
pub use error::{ReadError, TraceError};
pub use event::{Event, EventId, LineId, LockId, Op, SectionId, ThreadId, VarId};
pub use locations::locations_path;
pub use places::Place;
pub use sections::{Section, Sections};

use crate::control::Control;
use event::{Action, Space};

/// The target of a marker that is written without parentheses.
const NO_TARGET: u32 = u32::MAX;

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
    recorded: Option<Box<recorded::Details>>,
}

impl Trace {
    #[cfg(test)]
    pub fn open(path: &Path, control: &Control) -> Result<Self, ReadError> {
        Self::open_in(path, &|_| None, control)
    }

    /// Reads a recorded trace, or an STD file and the `.locations` file beside it if there is one.
    pub fn open_in(
        path: &Path,
        inside: recorded::Inside,
        control: &Control,
    ) -> Result<Self, ReadError> {
        let unreadable = |error| ReadError::at(path, None, error);
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        let mut start = Vec::new();
        let mut head = (&file).take(recorded::MAGIC.len() as u64);
        head.read_to_end(&mut start).map_err(unreadable)?;
        let file = start.as_slice().chain(file);
        if start == recorded::MAGIC {
            return recorded::read(file, path, inside, control);
        }
        let mapped = locations::Map::beside(path)?;
        std_format::read(file, size, path, control)?.finish(path, mapped, control)
    }

    #[cfg(test)]
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let (path, control) = (Path::new("test.std"), Control::default());
        let builder = std_format::read(text.as_bytes(), 0, path, &control)?;
        builder.finish(path, locations::Map::default(), &control)
    }

    pub fn len(&self) -> usize {
        self.actions.len()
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
        (1..=self.len() as u64)
            .contains(&number)
            .then(|| EventId(number as u32 - 1))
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
        self.places.place(self.location_bytes(event))
    }

    /// What `racelens record` stored beside the events, if it made this trace.
    pub fn recorded(&self) -> Option<&recorded::Details> {
        self.recorded.as_deref()
    }

    /// The call stack of an event, innermost first. Only recorded traces have any.
    pub fn stack(&self, event: EventId) -> Vec<recorded::Frame> {
        let site = self.locations[event.index()];
        (self.recorded()).map_or_else(Vec::new, |details| details.stack(site))
    }

    /// The line of the trace file that holds the event, from 1.
    pub fn file_line(&self, event: EventId) -> u64 {
        self.file_lines.line(event)
    }

    pub fn thread_name(&self, thread: ThreadId) -> Cow<'_, str> {
        String::from_utf8_lossy(self.names[Space::Thread as usize].get(thread.0))
    }

    /// The variable, lock or thread that the event names, as spelled.
    pub fn target_name(&self, event: EventId) -> Cow<'_, str> {
        String::from_utf8_lossy(self.target_bytes(event).unwrap_or_default())
    }

    pub fn location_name(&self, event: EventId) -> Cow<'_, str> {
        String::from_utf8_lossy(self.location_bytes(event))
    }

    /// Writes the event as an STD line, spelled as in the input.
    pub fn write_std(&self, event: EventId, out: &mut impl Write) -> io::Result<()> {
        out.write_all(self.names[Space::Thread as usize].get(self.thread(event).0))?;
        out.write_all(b"|")?;
        out.write_all(self.op(event).spelling().as_bytes())?;
        if let Some(target) = self.target_bytes(event) {
            out.write_all(b"(")?;
            out.write_all(target)?;
            out.write_all(b")")?;
        }
        out.write_all(b"|")?;
        out.write_all(self.location_bytes(event))?;
        out.write_all(b"\n")
    }

    fn target_bytes(&self, event: EventId) -> Option<&[u8]> {
        let Event { op, target, .. } = self.get(event);
        (target != NO_TARGET).then(|| self.names[op.space() as usize].get(target))
    }

    fn location_bytes(&self, event: EventId) -> &[u8] {
        self.names[Space::Location as usize].get(self.locations[event.index()])
    }
}
