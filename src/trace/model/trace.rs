//! The [`Trace`]: the events of one run in compact columns, and their names.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::event::{Action, Event, EventId, LineId, LockId, NO_TARGET, Op, Space, ThreadId, VarId};
use super::format::Format;
use super::names::Names;
use super::notes::Notes;
use super::places::{Frame, Place, Places};
use super::recording::Details;
use super::sections::{Section, Sections};
use super::stack;
use super::word::Word;

/// One recorded run. After any repairs it obeys the rules of locks, so its own order is a correct
/// schedule.
///
/// Names are raw text from the file: escape them before showing them.
#[derive(Debug)]
pub struct Trace {
    pub(in crate::trace) actions: Vec<Action>,
    pub(in crate::trace) targets: Vec<u32>,
    pub(in crate::trace) locations: Vec<u32>,
    pub(in crate::trace) names: [Names; Space::COUNT],
    /// The thread that each fork or join target names, if it has any record.
    pub(in crate::trace) label_threads: Vec<Option<ThreadId>>,
    pub(in crate::trace) places: Places,
    pub(in crate::trace) file_lines: FileLines,
    pub(in crate::trace) sections: Sections,
    pub(in crate::trace) forks: Vec<Vec<EventId>>,
    /// The events that are not in the file, but were added by a repair or to model a wait.
    pub(in crate::trace) added: Vec<EventId>,
    /// The locks whose rules the file breaks. Sorted.
    pub(in crate::trace) broken_locks: Vec<LockId>,
    /// The lock that is spelled like a label, for the labels that have one.
    pub(in crate::trace) label_locks: OnceLock<FxHashMap<u32, LockId>>,
    pub(in crate::trace) notes: Notes,
    pub(in crate::trace) format: Format,
    pub(in crate::trace) is_plain_text: bool,
    pub(in crate::trace) recorded: Option<Box<Details>>,
}

impl Trace {
    /// The number of events, including those that repairs and waits added.
    pub fn len(&self) -> usize {
        self.actions.len()
    }

    /// The number of events that a report states. It includes those that `Reading::races_only`
    /// has left out.
    pub fn event_count(&self) -> u64 {
        self.records() as u64 + self.recorded().map_or(0, |it| it.events_left_out)
    }

    /// The number of events that are in the file, and so have an event number.
    pub fn records(&self) -> usize {
        self.len() - self.added.len()
    }

    /// Whether the trace allows every schedule that its run does. If not, it may hide races.
    pub fn is_exact(&self) -> bool {
        self.notes.is_exact() && self.gaps().is_empty()
    }

    pub(in crate::trace) fn gaps(&self) -> &[String] {
        self.recorded().map_or(&[], |it| &it.coverage.gaps)
    }

    /// What was wrong with the file, once for each kind of fault.
    pub fn warnings(&self) -> Vec<String> {
        let recorded = self.recorded().map(|details| details.warnings.clone());
        let recorded = recorded.unwrap_or_default();
        [self.gaps(), &recorded, &self.notes.warnings()].concat()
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
        // Counts the added events before the record, by binary search. The added event with index
        // `id`, at position `at` of the list, has `id - at` records before it.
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
        (self.records_before(event.index()) + 1).min(self.records()) as u64
    }

    /// How many of the events below this index are in the file.
    pub(in crate::trace) fn records_before(&self, index: usize) -> usize {
        index - self.added.partition_point(|added| added.index() < index)
    }

    /// Whether the event is not in the file, but was added by a repair or to model a wait.
    pub fn is_added(&self, event: EventId) -> bool {
        self.actions[event.index()].is_added()
    }

    /// The operation as the file spells it, such as `WR`. After a repair it may name another
    /// operation than [`Self::op`].
    pub fn spelling(&self, event: EventId) -> Cow<'static, str> {
        self.word(event).spelled()
    }

    /// The name of the recorded operation, where [`Self::op`] gives another: for a wait or a
    /// notification, and for a use of a broken lock that its repair has turned into an atomic.
    pub fn special_word(&self, event: EventId) -> Option<&'static str> {
        let word = self.word(event);
        (word.signal().is_some() || word.op() != self.op(event)).then(|| word.usual())
    }

    pub(in crate::trace) fn word(&self, event: EventId) -> Word {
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

    /// The events with these indices that pass a test, in recorded order.
    ///
    /// It is faster than `filter`, whose branch on each event the CPU cannot predict: it first
    /// collects the answers for 64 events as bits. So `test` should not branch either.
    #[inline]
    pub fn events_where(
        &self,
        mut range: Range<usize>,
        test: impl Fn(Event) -> bool,
    ) -> impl Iterator<Item = Event> {
        let (mut first, mut passed) = (0, 0_u64);
        std::iter::from_fn(move || {
            while passed == 0 {
                if range.is_empty() {
                    return None;
                }
                first = range.start;
                range.start = range.end.min(first + 64);
                let events = self.events_in(first..range.start).enumerate();
                passed = events.fold(0, |bits, (at, event)| bits | u64::from(test(event)) << at);
            }
            let id = EventId(first as u32 + passed.trailing_zeros());
            passed &= passed - 1;
            Some(self.get(id))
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

    /// A small number that two events share only if they have the same location and call stack.
    #[inline]
    pub fn site(&self, event: EventId) -> usize {
        self.locations[event.index()] as usize
    }

    pub fn place(&self, event: EventId) -> Option<Place> {
        let id = self.locations[event.index()];
        let mut place = self.places.place(id, self.location_bytes(event))?;
        // RoadRunner's third number is an offset into the method's bytecode.
        place.column = place.column.filter(|_| self.format != Format::RoadRunner);
        Some(place)
    }

    /// What `racelens record` stored beside the events, if it made this trace.
    pub fn recorded(&self) -> Option<&Details> {
        self.recorded.as_deref()
    }

    /// The call stack of an event, innermost first. Empty if the trace has none.
    pub fn stack(&self, event: EventId) -> Vec<Frame> {
        let site = self.locations[event.index()];
        match self.recorded() {
            Some(details) => details.stack(site),
            None => self.places.frames(site, self.location_bytes(event)),
        }
    }

    /// Whether an editor can show [`Self::file_line`]: the file is neither binary nor compressed.
    pub fn is_plain_text(&self) -> bool {
        self.is_plain_text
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

    pub(in crate::trace) fn target_bytes(&self, event: EventId) -> Option<&[u8]> {
        let Event { op, target, .. } = self.get(event);
        (target != NO_TARGET).then(|| self.names[op.space() as usize].get(target))
    }

    pub(in crate::trace) fn location_bytes(&self, event: EventId) -> &[u8] {
        self.names[Space::Location as usize].get(self.locations[event.index()])
    }
}

/// The line of the file that holds each record.
#[derive(Debug, Default)]
pub struct FileLines {
    /// Pairs of a record's index and the total number of lines before it that hold no record. There
    /// is a pair only where that total grows.
    gaps: Vec<(u32, u64)>,
}

impl FileLines {
    /// `record` counts from 0.
    pub fn line(&self, record: usize) -> u64 {
        let passed = self.gaps.partition_point(|gap| gap.0 as usize <= record);
        record as u64 + 1 + passed.checked_sub(1).map_or(0, |last| self.gaps[last].1)
    }

    pub fn skip_before(&mut self, event: u32) {
        match self.gaps.last_mut() {
            Some(gap) if gap.0 == event => gap.1 += 1,
            Some(&mut (_, total)) => self.gaps.push((event, total + 1)),
            None => self.gaps.push((event, 1)),
        }
    }
}
