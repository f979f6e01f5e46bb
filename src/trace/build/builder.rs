//! Collects what a reader finds into a [`Trace`].

use std::path::Path;
use std::sync::Arc;

use super::expansion::Expansion;
use super::repair;
use crate::control::Control;
use crate::encoding::CodePage;
use crate::memory::Watch;
use crate::trace::model::{
    Action, Attempt, Bulk, EventId, FileLines, Flaw, Format, Interner, LocationMap, NO_TARGET,
    Names, Notes, Op, Places, ReadError, Sections, Space, ThreadId, Trace, Word, limits,
};

/// The least that an analysis takes for each event, and for each name beside its text. Most take
/// more, but an estimate must not refuse a trace that would fit; the [`Watch`] sees to the rest.
const BYTES_PER_EVENT: u64 = 13;
const BYTES_PER_NAME: usize = 24;

/// Consecutive records of a file. Their ids index the batch's own `names`, so that readers can fill
/// batches in parallel. [`Builder::append`] translates the ids.
#[derive(Debug, Default)]
pub struct Batch {
    /// By [`Space`]. A name may appear more than once.
    pub names: [Names; Space::COUNT],
    pub records: Vec<Record>,
    /// For each line that is no record, how many records of this batch precede it.
    pub skipped: Vec<u32>,
    /// Why comments among these lines say that the trace is incomplete.
    pub marks: Vec<String>,
    /// What comments say of the records after them, by their positions in this batch. The last
    /// one may be about the first record of a later batch.
    pub attempts: Vec<(u32, Attempt)>,
    /// See [`Notes::hides_tries`].
    pub hides_tries: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub action: Action,
    pub target: u32,
    pub location: u32,
}

impl Batch {
    pub fn clear(&mut self) {
        self.names.iter_mut().for_each(Names::clear);
        self.records.clear();
        self.skipped.clear();
        self.marks.clear();
        self.attempts.clear();
    }
}

#[derive(Debug, Default)]
pub struct Builder {
    actions: Vec<Action>,
    targets: Vec<u32>,
    locations: Vec<u32>,
    names: [Interner; Space::COUNT],
    file_lines: FileLines,
    attempts: Vec<(EventId, Attempt)>,
    /// From the ids of the current batch to those of the trace.
    renamed: [Vec<u32>; Space::COUNT],
    pub format: Format,
    pub expansion: Option<Arc<Expansion>>,
    pub memory: Arc<Watch>,
    pub notes: Notes,
}

impl Builder {
    /// The number of the first line that has not been appended.
    pub fn next_line(&self) -> u64 {
        self.file_lines.line(self.len())
    }

    pub fn len(&self) -> usize {
        self.actions.len()
    }

    /// Gives a name the next id, without looking whether it is known. This is for readers that keep
    /// their own table of names; they must also enforce [`limits::THREADS`] themselves.
    pub fn add_name(&mut self, space: Space, name: &str) -> u32 {
        let interner = &mut self.names[space as usize];
        match space {
            Space::Thread => interner.intern(name.as_bytes()),
            _ => interner.names.push(name.as_bytes()),
        }
    }

    /// For a reader that knows how many events it will push, and that they fit.
    pub fn reserve(&mut self, events: usize) {
        self.actions.reserve_exact(events);
        self.targets.reserve_exact(events);
        self.locations.reserve_exact(events);
    }

    /// Appends an event whose ids come from [`Self::add_name`].
    #[inline]
    pub fn push(&mut self, thread: u32, op: Op, target: u32, location: u32) {
        self.actions.push(Action::new(ThreadId(thread), op));
        self.targets.push(target);
        self.locations.push(location);
    }

    /// Says that the next event is such an attempt. It has no effect if its operation cannot be.
    pub fn mark_next(&mut self, attempt: Attempt) {
        self.attempts.push((EventId(self.len() as u32), attempt));
    }

    pub fn intern(&mut self, space: Space, name: &[u8]) -> u32 {
        self.names[space as usize].intern(name)
    }

    pub fn push_named(&mut self, action: Action, target: Option<&[u8]>, location: &[u8]) {
        let (target, location) = self.ids(action.op(), target, location);
        self.actions.push(action);
        self.targets.push(target);
        self.locations.push(location);
    }

    /// Changes an event whose meaning a later line has shown.
    pub fn replace(&mut self, event: EventId, op: Op, target: Option<&[u8]>, location: &[u8]) {
        let at = event.index();
        self.actions[at] = Action::new(self.actions[at].thread(), op);
        (self.targets[at], self.locations[at]) = self.ids(op, target, location);
    }

    fn ids(&mut self, op: Op, target: Option<&[u8]>, location: &[u8]) -> (u32, u32) {
        let target = target.map_or(NO_TARGET, |name| self.intern(op.space(), name));
        (target, self.intern(Space::Location, location))
    }

    /// Counts a line that is no record.
    pub fn skip_line(&mut self) {
        self.file_lines.skip_before(self.len() as u32);
    }

    /// Notes that the file breaks off in the next line.
    pub fn cut_short(&mut self, path: &Path) -> Result<(), ReadError> {
        let line = self.next_line();
        if self.len() == 0 {
            let cause = "the file is cut short before the end of its first record";
            return Err(ReadError::at(path, Some(line), cause));
        }
        self.notes.add(Flaw::CutShort, line);
        Ok(())
    }

    /// Checks the limits of size and memory before up to `more` events are added.
    pub fn make_room(&mut self, more: usize, path: &Path) -> Result<(), ReadError> {
        let refuse = |cause| ReadError::at(path, None, cause);
        if self.len() + more > limits::EVENTS {
            return Err(refuse(limits::too_many(limits::EVENTS, "events")));
        }
        let names: usize = self.names.iter().map(|it| it.names.bytes().len()).sum();
        if let Some(expansion) = &self.expansion {
            let (lines, bytes) = (limits::EXPANDED_LINES, limits::EXPANDED_NAME_BYTES);
            (expansion.check(self.next_line() > lines, || {
                format!("{lines} lines or events")
            }))
            .and(expansion.check(names > bytes, || format!("{} MiB of names", bytes >> 20)))
            .map_err(refuse)?;
        }
        let events = self.len();
        let count: usize = self.names.iter().map(|it| it.names.len()).sum();
        let estimate =
            (events + more) as u64 * BYTES_PER_EVENT + (count * BYTES_PER_NAME + names) as u64;
        // The first events are always let in, so that the error has lines to name.
        if events > 0 {
            (self.memory.admit(estimate)).map_err(|it| self.bulk().too_large(path, it))?;
        }
        if events + more <= self.actions.capacity() {
            return Ok(());
        }
        let spare = match self.memory.counts_capacity() {
            true => events / 8,
            false => events,
        };
        let more = more.max(spare);
        let reserved = (self.actions.try_reserve_exact(more))
            .and_then(|()| self.targets.try_reserve_exact(more))
            .and_then(|()| self.locations.try_reserve_exact(more));
        reserved.map_err(|_| refuse(format!("out of memory after {events} events")))
    }

    fn bulk(&self) -> Bulk<'_> {
        Bulk {
            actions: &self.actions,
            targets: &self.targets,
            locations: &self.locations,
            names: self.names.each_ref().map(|interner| &interner.names),
        }
    }

    pub fn append(&mut self, batch: &Batch, path: &Path) -> Result<(), ReadError> {
        for space in 0..Space::COUNT {
            let (interner, renamed) = (&mut self.names[space], &mut self.renamed[space]);
            renamed.clear();
            renamed.extend(batch.names[space].iter().map(|name| interner.intern(name)));
        }
        let first = self.actions.len();
        for &records in &batch.skipped {
            self.file_lines.skip_before(first as u32 + records);
        }
        for reason in &batch.marks {
            self.notes.mark_incomplete(reason);
        }
        let attempts = batch.attempts.iter();
        (self.attempts).extend(attempts.map(|&(at, it)| (EventId(first as u32 + at), it)));
        self.notes.hides_tries |= batch.hides_tries;
        self.check_threads(batch, path)?;
        self.make_room(batch.records.len(), path)?;

        let renamed = |space: Space, id: u32| self.renamed[space as usize][id as usize];
        let records = batch.records.iter();
        self.actions.extend(records.clone().map(|record| {
            let thread = renamed(Space::Thread, record.action.thread().0);
            record.action.by(ThreadId(thread))
        }));
        let tables = Op::ALL.map(|op| self.renamed[op.space() as usize].as_slice());
        self.targets.extend(records.clone().map(|record| {
            let table = tables[record.action.op() as usize];
            *table.get(record.target as usize).unwrap_or(&NO_TARGET)
        }));
        self.locations
            .extend(records.map(|record| renamed(Space::Location, record.location)));
        Ok(())
    }

    fn check_threads(&self, batch: &Batch, path: &Path) -> Result<(), ReadError> {
        if self.names[Space::Thread as usize].names.len() <= limits::THREADS {
            return Ok(());
        }
        let threads = &self.renamed[Space::Thread as usize];
        let within =
            |it: &&Record| (threads[it.action.thread().index()] as usize) < limits::THREADS;
        let record = self.len() + batch.records.iter().take_while(within).count();
        let cause = limits::too_many(limits::THREADS, "threads");
        Err(ReadError::at(
            path,
            Some(self.file_lines.line(record)),
            cause,
        ))
    }

    /// Turns names from a legacy code page into UTF-8. Two spellings of a name become one.
    fn decode_names(&mut self) {
        let all = self.names.iter().map(|interner| &interner.names);
        let names = all
            .filter(|it| !it.bytes().is_ascii())
            .flat_map(Names::iter);
        if names.clone().all(|name| str::from_utf8(name).is_ok()) {
            return;
        }
        let page = CodePage::guess(names);
        let remark = format!("the trace is not UTF-8, and is read as {}", page.name());
        self.notes.remarks.push(remark);
        let renamed = self.names.each_mut().map(|interner| {
            let old = std::mem::take(interner).names;
            let decoded = old.iter().map(|name| page.decode(name));
            Vec::from_iter(decoded.map(|name| interner.intern(name.as_bytes())))
        });
        let rename = |space: Space, id: u32| renamed[space as usize].get(id as usize).copied();
        let columns = self.targets.iter_mut().zip(&mut self.locations);
        for (action, (target, location)) in self.actions.iter_mut().zip(columns) {
            let thread = renamed[Space::Thread as usize][action.thread().index()];
            *action = action.by(ThreadId(thread));
            *target = rename(action.op().space(), *target).unwrap_or(NO_TARGET);
            *location = renamed[Space::Location as usize][*location as usize];
        }
    }

    /// `mapped` is the content of the trace's `.locations` file.
    pub fn finish(
        mut self,
        path: &Path,
        mapped: LocationMap,
        inside: &dyn Fn(&str) -> bool,
        control: &Control,
    ) -> Result<Trace, ReadError> {
        self.decode_names();
        for &(event, attempt) in &self.attempts {
            if let Some(action) = self.actions.get_mut(event.index())
                && let Some(word) = Word::of_attempt(action.op(), attempt)
            {
                *action = Action::spelled(action.thread(), word);
            }
        }
        for reason in &mapped.marks {
            self.notes.mark_incomplete(reason);
        }
        let threads = &self.names[Space::Thread as usize];
        let label_threads = self.names[Space::Label as usize]
            .names
            .iter()
            .map(|label| {
                // Some recorders write `fork(122)` for the thread that they call `T122`.
                let prefixed = || threads.find(&[b"T", label].concat());
                threads.find(label).or_else(prefixed).map(ThreadId)
            })
            .collect();
        // The tables that find names are no longer needed.
        for interner in &mut self.names {
            let names = std::mem::take(interner).names;
            interner.names = names;
        }
        control.memory().finish_reading();
        let locations = &self.names[Space::Location as usize].names;
        self.notes.remarks.extend(mapped.misfit(locations));
        let places = Places::new(locations, mapped, inside, control);
        let places = places.map_err(|_| self.bulk().stopped(path, control))?;
        let mut trace = Trace {
            actions: self.actions,
            targets: self.targets,
            locations: self.locations,
            places,
            names: self.names.map(|interner| interner.names),
            label_threads,
            file_lines: self.file_lines,
            sections: Sections::default(),
            forks: Vec::new(),
            added: Vec::new(),
            broken_locks: Vec::new(),
            label_locks: Default::default(),
            notes: self.notes,
            format: self.format,
            is_plain_text: false,
            recorded: None,
        };
        match repair::complete(&mut trace, path, control) {
            Err(ReadError::Cancelled) => Err(trace.stopped(path, control)),
            repaired => repaired.map(|()| trace),
        }
    }
}
