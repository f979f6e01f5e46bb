//! Collects what a reader finds into a [`Trace`].

use std::path::Path;

use super::error::ReadError;
use super::event::{Action, EventId, Op, Space, ThreadId};
use super::names::{Interner, Names};
use super::places::Places;
use super::sections::Sections;
use super::{NO_TARGET, Trace, limits};
use crate::control::Control;

/// Consecutive records of a file, with ids of their own. Readers fill batches in parallel.
#[derive(Debug, Default)]
pub(super) struct Batch {
    /// By [`Space`]. A name may appear more than once.
    pub names: [Names; Space::COUNT],
    pub records: Vec<Record>,
    /// For each line that is no record, how many records of this batch precede it.
    pub skipped: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub action: Action,
    pub target: u32,
    pub location: u32,
}

impl Batch {
    pub fn clear(&mut self) {
        self.names.iter_mut().for_each(Names::clear);
        self.records.clear();
        self.skipped.clear();
    }
}

/// The line of the file that holds each event.
#[derive(Debug, Default)]
pub(super) struct FileLines {
    /// From this event on, this many lines have been skipped.
    gaps: Vec<(u32, u64)>,
}

impl FileLines {
    pub fn line(&self, event: EventId) -> u64 {
        let passed = self.gaps.partition_point(|gap| gap.0 <= event.0);
        event.number() + passed.checked_sub(1).map_or(0, |last| self.gaps[last].1)
    }

    fn skip_before(&mut self, event: u32) {
        match self.gaps.last_mut() {
            Some(gap) if gap.0 == event => gap.1 += 1,
            Some(&mut (_, total)) => self.gaps.push((event, total + 1)),
            None => self.gaps.push((event, 1)),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Builder {
    actions: Vec<Action>,
    targets: Vec<u32>,
    locations: Vec<u32>,
    names: [Interner; Space::COUNT],
    file_lines: FileLines,
    /// From the ids of the current batch to those of the trace.
    renamed: [Vec<u32>; Space::COUNT],
}

impl Builder {
    /// The number of the first line that has not been appended.
    pub fn next_line(&self) -> u64 {
        self.file_lines.line(EventId(self.actions.len() as u32))
    }

    pub fn len(&self) -> usize {
        self.actions.len()
    }

    /// For a reader that numbers its own names. It adds each thread once, and keeps to the limits.
    pub fn add_name(&mut self, space: Space, name: &str) -> u32 {
        let interner = &mut self.names[space as usize];
        match space {
            Space::Thread => interner.intern(name.as_bytes()),
            _ => interner.names.push(name.as_bytes()),
        }
    }

    /// Appends an event whose ids come from [`Self::add_name`].
    #[inline]
    pub fn push(&mut self, thread: u32, op: Op, target: u32, location: u32) {
        self.actions.push(Action::new(ThreadId(thread), op));
        self.targets.push(target);
        self.locations.push(location);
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
        self.check_limits(batch, path)?;

        let renamed = |space: Space, id: u32| self.renamed[space as usize][id as usize];
        let records = batch.records.iter();
        self.actions.extend(records.clone().map(|record| {
            let thread = renamed(Space::Thread, record.action.thread().0);
            Action::new(ThreadId(thread), record.action.op())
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

    fn check_limits(&self, batch: &Batch, path: &Path) -> Result<(), ReadError> {
        let first = self.actions.len();
        let refuse = |event: usize, limit: usize, what: &str| {
            let line = self.file_lines.line(EventId(event as u32));
            let cause = format!("the trace has more than {limit} {what}, which is the limit");
            Err(ReadError::at(path, Some(line), cause))
        };
        if first + batch.records.len() > limits::EVENTS {
            return refuse(limits::EVENTS, limits::EVENTS, "events");
        }
        if self.names[Space::Thread as usize].names.len() > limits::THREADS {
            let threads = &self.renamed[Space::Thread as usize];
            let within = |record: &&Record| {
                (threads[record.action.thread().index()] as usize) < limits::THREADS
            };
            let event = first + batch.records.iter().take_while(within).count();
            return refuse(event, limits::THREADS, "threads");
        }
        Ok(())
    }

    /// `mapped` is the content of the trace's `.locations` file.
    pub fn finish(
        self,
        path: &Path,
        mapped: super::locations::Map,
        control: &Control,
    ) -> Result<Trace, ReadError> {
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
        let names = self.names.map(|interner| interner.names);
        let mut trace = Trace {
            actions: self.actions,
            targets: self.targets,
            locations: self.locations,
            places: Places::new(&names[Space::Location as usize], mapped, control)?,
            names,
            label_threads,
            file_lines: self.file_lines,
            sections: Sections::default(),
            forks: Vec::new(),
            recorded: None,
        };
        trace.sections = Sections::find(&trace, path, control)?;
        trace.forks = vec![Vec::new(); trace.thread_count()];
        for event in (0..trace.len() as u32).map(EventId) {
            if trace.op(event) == Op::Fork
                && let Some(thread) = trace.other_thread(event)
            {
                trace.forks[thread.index()].push(event);
            }
        }
        Ok(trace)
    }
}
