//! Turns the raw logs of one process into a trace.

mod granules;
mod locks;
mod log;
mod memory;
mod signals;
mod sites;
mod stream;
mod threads;
mod translate;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::fs::File;
use std::io;
use std::mem::offset_of;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::advice;
use super::binary::Binary;
use super::wire::ProcessHeader;
use crate::trace::recorded::{STOPPED_EARLY, Writer};
use granules::Granules;
use log::Log;
use stream::{Item, Stream};
use translate::Translator;

type Out = Writer<File>;

/// Who does something, and where.
#[derive(Clone, Copy, PartialEq, Eq)]
struct At {
    thread: u32,
    site: u32,
}

/// Opens each file once for all processes.
#[derive(Default)]
pub struct Binaries(HashMap<PathBuf, Option<Rc<Binary>>>);

impl Binaries {
    pub fn all(&self) -> impl Iterator<Item = &Rc<Binary>> {
        self.0.values().flatten()
    }

    pub fn open(&mut self, path: &Path) -> Option<Rc<Binary>> {
        let entry = self.0.entry(path.to_owned());
        (entry.or_insert_with(|| Binary::open(path).map(Rc::new))).clone()
    }
}

#[derive(Debug)]
pub struct Summary {
    pub program: PathBuf,
    pub threads: usize,
    pub accesses: u64,
    /// False if a failure stopped the recording before the process ended.
    pub complete: bool,
    pub warnings: Vec<String>,
}

/// The logs of one process, which no longer grow.
pub struct Process {
    prefix: PathBuf,
    stop: u64,
    complete: bool,
    granule_mask: u64,
    streams: u64,
}

impl Process {
    /// Stops the process's recording, in case it still runs. `None` if it never began.
    pub fn stop(folder: &Path, number: u64) -> Option<Self> {
        let prefix = folder.join(number.to_string());
        let mut options = File::options();
        let file = (options.read(true).write(true)).open(prefix.with_extension("process"));
        let file = file.ok()?;
        let field = |offset: usize| {
            let mut bytes = [0; 8];
            file.read_exact_at(&mut bytes, offset as u64).ok()?;
            Some(u64::from_le_bytes(bytes))
        };
        let mut stop = field(offset_of!(ProcessHeader, stop))?;
        let complete = stop == 0;
        if complete {
            stop = 2 * field(offset_of!(ProcessHeader, clock))? + 1;
            let offset = offset_of!(ProcessHeader, stop) as u64;
            file.write_all_at(&stop.to_le_bytes(), offset).ok()?;
        }
        Some(Self {
            prefix,
            stop,
            complete,
            granule_mask: field(offset_of!(ProcessHeader, granule_mask))?,
            streams: field(offset_of!(ProcessHeader, streams))?,
        })
    }

    /// `None` if the logs are too short to name their program.
    pub fn finish(
        &self,
        file: File,
        root: &Path,
        binaries: &mut Binaries,
    ) -> io::Result<Option<Summary>> {
        let open =
            |stream, suffix| Log::open(&self.prefix.with_extension(format!("{stream}.{suffix}")));
        let logs = (0..self.streams).map(|stream| open(stream, "events"));
        let logs = logs.collect::<io::Result<Vec<_>>>()?;
        let mut shared = Granules::new(self.granule_mask);
        for stream in 0..self.streams {
            shared.add(&open(stream, "shared")?);
        }

        let mut streams = Vec::from_iter(logs.iter().map(Stream::new));
        let mut translator = Translator::new(Writer::new(file, &root.to_string_lossy()), binaries);
        self.merge(&mut streams, &shared, &mut translator);

        let Some(program) = translator.modules.first().cloned() else {
            return Ok(None);
        };
        let sites = &translator.sites;
        let mut warnings =
            Vec::from_iter(sites.without_lines.iter().map(|it| advice::no_lines(it)));
        warnings.extend(sites.stale.iter().map(|it| advice::stale_source(it)));
        warnings.extend(translator.lost.iter().map(|it| advice::lost_binary(it)));
        warnings.extend(
            translator
                .modules
                .iter()
                .filter_map(|it| advice::about_library(it)),
        );
        warnings.extend((!self.complete).then(|| STOPPED_EARLY.to_owned()));
        for warning in &warnings {
            translator.out.warning(warning);
        }
        let accesses = streams.iter().map(|stream| stream.accesses).sum();
        translator.out.finish(accesses)?;
        Ok(Some(Summary {
            program,
            threads: translator.threads.count(),
            accesses,
            complete: self.complete,
            warnings,
        }))
    }

    /// Events follow the stamp before them at once. That keeps the order of all that conflict,
    /// because an access that follows another thread's has a stamp of its own.
    fn merge(&self, streams: &mut [Stream], shared: &Granules, translator: &mut Translator) {
        let mut waiting = BinaryHeap::from_iter((0..streams.len()).map(|at| Reverse((0, at))));
        while let Some(Reverse((_, index))) = waiting.pop() {
            let turn_ends = waiting.peek().map_or(u64::MAX, |next| next.0.0);
            loop {
                match streams[index].next(shared) {
                    Item::Event(event) => translator.translate(event, streams, index),
                    Item::Stamp(stamp) if stamp >= self.stop => break,
                    Item::Stamp(stamp) if stamp > turn_ends => {
                        waiting.push(Reverse((stamp, index)));
                        break;
                    }
                    Item::Stamp(_) => {}
                    Item::End => break,
                }
            }
        }
    }
}
