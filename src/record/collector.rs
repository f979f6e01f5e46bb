//! Serves the processes of a recording until the command ends: empties their logs when they ask,
//! and finishes the trace of each one that has ended.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, ExitStatus};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::destination::Destination;
use super::launch;
use super::merge::{Draft, Merger, Process};
use super::program::binary::Binaries;
use super::protocol::shared_file;
use super::session::Session;

/// How often it looks for processes that have ended.
const PAUSE: Duration = Duration::from_millis(200);

enum State {
    /// It has a number, but no header yet.
    Starting,
    Running(Box<Running>),
    Finished(io::Result<Option<Box<Draft>>>),
}

struct Running {
    process: Process,
    /// Made when it is first needed. A short run is merged in one go at its end.
    merger: Option<Merger>,
    /// How much of its trace has been counted against the limit.
    bytes: u64,
}

pub struct Collector<'a> {
    session: &'a Session,
    destination: &'a Destination,
    root: &'a Path,
    binaries: &'a Binaries,
    /// By the number of the process.
    states: Vec<State>,
}

impl<'a> Collector<'a> {
    pub fn new(
        session: &'a Session,
        destination: &'a Destination,
        root: &'a Path,
        binaries: &'a Binaries,
    ) -> Self {
        Self {
            session,
            destination,
            root,
            binaries,
            states: Vec::new(),
        }
    }

    /// Gives the command's status, and the traces in the order in which their processes began.
    /// `alive` is the session's lock.
    pub fn run(
        mut self,
        child: Child,
        alive: File,
    ) -> (io::Result<ExitStatus>, Vec<(usize, io::Result<Draft>)>) {
        let (called, (report, ended)) = (&self.session.header.called, mpsc::channel());
        let (status, _alive) = thread::scope(|scope| {
            // A panic must unlock it before the scope waits for the program, which waits for us.
            let alive = alive;
            scope.spawn(move || {
                report.send(launch::wait(child)).ok();
                called.store(1, SeqCst);
                shared_file::wake(called);
            });
            let mut last_look = Instant::now();
            loop {
                shared_file::wait(called, 0, PAUSE);
                called.store(0, SeqCst);
                if let Ok(status) = ended.try_recv() {
                    break (status, alive);
                }
                let look = last_look.elapsed() >= PAUSE;
                self.serve(|process| look && process.has_ended());
                if look {
                    last_look = Instant::now();
                }
            }
        });
        self.serve(|_| true);
        let drafts = (0..)
            .zip(self.states)
            .filter_map(|(number, state)| match state {
                State::Finished(draft) => Some((number, draft.transpose()?.map(|it| *it))),
                _ => None,
            });
        (status, drafts.collect())
    }

    fn serve(&mut self, is_over: impl Fn(&Process) -> bool) {
        let count = self.session.header.processes.load(SeqCst) as usize;
        (self.states).resize_with(count.max(self.states.len()), || State::Starting);
        for number in 0..self.states.len() {
            if !matches!(self.states[number], State::Finished(_)) {
                let state = std::mem::replace(&mut self.states[number], State::Starting);
                self.states[number] = self.next_state(number, state, &is_over);
            }
        }
    }

    fn next_state(&self, number: usize, state: State, is_over: impl Fn(&Process) -> bool) -> State {
        let mut running = match state {
            State::Running(running) => running,
            _ => match Process::open(self.session.path(), number as u64) {
                Ok(Some(process)) => Box::new(Running {
                    process,
                    merger: None,
                    bytes: 0,
                }),
                Ok(None) => return State::Starting,
                Err(error) => return State::Finished(Err(error)),
            },
        };
        let draft = match is_over(&running.process) {
            true => self.finish(&mut running, true),
            false => match self.catch_up(&mut running) {
                Ok(true) => return State::Running(running),
                Ok(false) => self.finish(&mut running, false),
                Err(error) => Err(error),
            },
        };
        // After an error, this is what lets the program run on.
        running.process.stop();
        running.process.remove_logs();
        State::Finished(draft.map(|it| it.map(Box::new)))
    }

    fn merger(&self, running: &mut Running) -> io::Result<Merger> {
        let new = |file| Merger::new(file, self.root, self.binaries.clone());
        (running.merger.take()).map_or_else(|| self.destination.scratch().map(new), Ok)
    }

    /// False if the recording has reached its size limit.
    fn catch_up(&self, running: &mut Running) -> io::Result<bool> {
        if !running.process.header.is_filling.load(SeqCst) {
            return Ok(true);
        }
        let merger = self.merger(running)?;
        let merger = running.merger.insert(merger);
        merger.catch_up(&running.process)?;
        let before = std::mem::replace(&mut running.bytes, merger.bytes_written()?);
        Ok(self.session.take_room(running.bytes - before))
    }

    fn finish(&self, running: &mut Running, fits: bool) -> io::Result<Option<Draft>> {
        let complete = running.process.stop() && fits;
        self.merger(running)?.finish(&running.process, complete)
    }
}
