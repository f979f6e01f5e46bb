//! Puts the events of all streams in the order of their stamps, as far as that order is final.

mod draft;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::time::Duration;

pub use draft::{Draft, Ending, Facts, LEVEL, Summary};

use super::log::Log;
use super::stream::{Item, Stream};
use super::translate::Translator;
use crate::record::program::binary::Binaries;
use crate::record::protocol::shared_file::{self, SharedFile};
use crate::record::protocol::wire::{ID_NAMESPACE, ProcessHeader};
use crate::trace::recorded::{Definition, STOPPED_EARLY, Visitor, Writer};

/// With this many words in memory, the merger takes no more until it can go on merging.
const MOST_WAITING: usize = 16 << 20;
/// A thread that stays inside the runtime for this many naps of a millisecond, while the others
/// wait, has been killed there or has jumped out from a signal handler.
const PATIENCE: u32 = 2000;

/// A process that has begun to record.
pub struct Process {
    prefix: PathBuf,
    pub header: SharedFile<ProcessHeader>,
}

impl Process {
    /// `None` if it has not made its header yet.
    pub fn open(folder: &Path, number: u64) -> io::Result<Option<Self>> {
        let prefix = folder.join(number.to_string());
        let header = SharedFile::open(&prefix.with_extension("process"))?;
        Ok(header.map(|header| Self { prefix, header }))
    }

    fn stream_path(&self, number: usize) -> PathBuf {
        self.prefix.with_extension(format!("{number}.events"))
    }

    /// False if it is not known.
    pub fn has_ended(&self) -> bool {
        let ours = fs::metadata(std::ffi::OsStr::from_bytes(ID_NAMESPACE.to_bytes()));
        let (id, namespace) = (self.header.id.load(Acquire), &self.header.id_namespace);
        id != 0
            && ours.is_ok_and(|it| it.ino() == namespace.load(Relaxed))
            && shared_file::is_gone(id)
    }

    /// Ends the recording, in case the process still runs. False if a failure has ended it before.
    pub fn stop(&self) -> bool {
        let now = self.header.clock.fetch_add(1, SeqCst) + 1;
        let was_running = (self.header.stop).compare_exchange(0, now, SeqCst, SeqCst);
        self.wake();
        was_running.is_ok()
    }

    /// Lets the threads that wait for room look again.
    fn wake(&self) {
        self.header.drains.fetch_add(1, SeqCst);
        shared_file::wake(&self.header.drains);
    }

    pub fn remove_logs(&self) {
        for stream in 0..self.header.streams.load(Acquire) {
            fs::remove_file(self.stream_path(stream as usize)).ok();
        }
    }
}

pub struct Merger {
    streams: Vec<Stream>,
    translator: Translator,
    binaries: Binaries,
    /// All stamps below this have been merged.
    horizon: u64,
    /// The `pending` values of threads that are taken never to return to the runtime.
    abandoned: Vec<(usize, u64)>,
}

impl Merger {
    pub fn new(file: File, root: &Path, binaries: Binaries) -> Self {
        let mut out = Writer::new(file, LEVEL);
        out.define(&Definition::Root(root.to_string_lossy().into()));
        out.define(&Definition::Language);
        Self {
            streams: Vec::new(),
            translator: Translator::new(out, binaries.clone()),
            binaries,
            horizon: 0,
            abandoned: Vec::new(),
        }
    }

    /// The size of the trace so far.
    pub fn bytes_written(&self) -> io::Result<u64> {
        let failed = |error: &io::Error| io::Error::new(error.kind(), error.to_string());
        let file = self.translator.out.output().map_err(failed)?;
        Ok(file.metadata()?.len())
    }

    /// Merges what a running process has logged.
    ///
    /// The stamps below the clock are final once no thread can add to them. So every thread is told
    /// to take a new stamp for its next event, and one that is in the middle of logging holds the
    /// merge back to its own last stamp.
    pub fn catch_up(&mut self, process: &Process) -> io::Result<()> {
        let now = process.header.clock.load(SeqCst) + 1;
        self.open_streams(process)?;
        for header in self.streams.iter().filter_map(|it| it.log.header()) {
            header.behind.store(true, SeqCst);
        }
        let slowest = self.holding().min_by_key(|&(_, pending)| pending);
        self.drain(process)?;
        let stop = Some(process.header.stop.load(SeqCst)).filter(|&stop| stop != 0);
        let limits = [stop, slowest.map(|(_, pending)| pending)];
        self.merge(limits.into_iter().flatten().fold(now, u64::min));
        match slowest {
            Some(slowest) if self.waiting() > MOST_WAITING => self.wait_for(process, slowest),
            _ => Ok(()),
        }
    }

    fn waiting(&self) -> usize {
        self.streams.iter().map(Stream::waiting).sum()
    }

    fn pending(&self, stream: usize) -> u64 {
        let header = self.streams[stream].log.header();
        header.map_or(0, |header| header.pending.load(SeqCst))
    }

    /// The streams that hold the merge back, and the stamps that they hold it to.
    fn holding(&self) -> impl Iterator<Item = (usize, u64)> {
        let all = (0..self.streams.len()).map(|stream| (stream, self.pending(stream)));
        all.filter(|it| it.1 != 0 && !self.abandoned.contains(it))
    }

    /// Makes room only for the threads that hold the merge back, so that the others stop and leave
    /// them the processors. Gives up on all that do not move.
    fn wait_for(&mut self, process: &Process, (stream, pending): (usize, u64)) -> io::Result<()> {
        let mut stuck = Vec::from_iter(self.holding());
        for _ in 0..PATIENCE {
            if self.pending(stream) != pending {
                return Ok(());
            }
            stuck.retain(|&(stream, pending)| self.pending(stream) == pending);
            for &(stream, _) in &stuck {
                self.streams[stream].drain()?;
            }
            process.header.backlog.store(0, SeqCst);
            process.wake();
            std::thread::sleep(Duration::from_millis(1));
        }
        self.abandoned.extend(stuck);
        Ok(())
    }

    fn open_streams(&mut self, process: &Process) -> io::Result<()> {
        for number in self.streams.len()..process.header.streams.load(SeqCst) as usize {
            (self.streams).push(Stream::new(Log::new(process.stream_path(number))));
        }
        self.streams.iter_mut().try_for_each(|it| it.log.open())
    }

    fn drain(&mut self, process: &Process) -> io::Result<()> {
        process.header.is_filling.store(false, SeqCst);
        process.header.backlog.store(0, SeqCst);
        self.streams.iter_mut().try_for_each(Stream::drain)?;
        process.wake();
        Ok(())
    }

    /// Events follow the stamp before them at once. That keeps the order of all that conflict,
    /// because an access that follows another thread's has a later stamp.
    fn merge(&mut self, horizon: u64) {
        self.horizon = self.horizon.max(horizon);
        let streams = &mut self.streams;
        let ready = streams
            .iter()
            .enumerate()
            .filter(|(_, it)| it.waiting() > 0);
        let mut turns = BinaryHeap::from_iter(ready.map(|(at, it)| Reverse((it.stamp, at))));
        while let Some(Reverse((stamp, index))) = turns.pop()
            && stamp < self.horizon
        {
            let limit = (turns.peek()).map_or(self.horizon, |next| self.horizon.min(next.0.0 + 1));
            loop {
                match streams[index].advance(limit, &mut self.translator) {
                    Item::Event(slot, argument) => {
                        self.translator.translate(streams, index, slot, argument);
                    }
                    Item::Stamp => break turns.push(Reverse((streams[index].stamp, index))),
                    Item::End => break,
                }
            }
        }
    }

    /// Merges the rest of a process that has been stopped. `None` if its logs are too short to
    /// name their program.
    pub fn finish(mut self, process: &Process, complete: bool) -> io::Result<Option<Draft>> {
        self.open_streams(process)?;
        self.drain(process)?;
        self.merge(process.header.stop.load(SeqCst));
        if complete {
            (self.streams.iter_mut()).for_each(|stream| self.translator.end_stream(stream));
        }
        let Some(program) = self.translator.modules.first().cloned() else {
            return Ok(None);
        };
        self.translator.write_names();
        let mut warnings = self.translator.warnings();
        warnings.extend((!complete).then(|| STOPPED_EARLY.to_owned()));
        let (mut out, threads) = (self.translator.out, self.translator.threads.count());
        for warning in &warnings {
            out.define(&Definition::Warning(warning.clone()));
        }
        let (accesses, other_records) = (out.accesses(), out.other_records);
        let modules = self.translator.modules.iter();
        Ok(Some(Draft {
            file: out.finish()?,
            accesses,
            other_records,
            facts: Facts {
                modules: modules.map(|path| self.binaries.open(path)).collect(),
                has_exited: process.prefix.with_extension("exited").exists(),
                options: fs::read(process.prefix.with_extension("options")).unwrap_or_default(),
            },
            ending: Ending::default(),
            summary: Summary {
                program,
                threads,
                accesses,
                complete,
                warnings,
                whole: None,
            },
        }))
    }
}
