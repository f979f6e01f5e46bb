//! The analysis of one version of one trace, on threads of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit, oneshot};

use super::event::{Event, Outcome};
use super::finding::Finding;
use super::folders::Inputs;
use super::results::Results;
use super::sources::Sources;
use super::trace_version::{TraceVersion, wait_until_written};
use crate::control::{Cancelled, Control};
use crate::lsp::editor::{Editor, progress};
use crate::lsp::support::{describe_panic, faults};
use crate::predict::Options;
use crate::report::analyze;
use crate::trace::{ReadError, Reading, TraceError};

/// Large traces take turns, to bound memory. Small ones never wait for them.
const LARGE_BYTES: u64 = 32 << 20;
static LARGE_TURNS: Semaphore = Semaphore::const_new(1);
static SMALL_TURNS: Semaphore = Semaphore::const_new(4);
const TURN_POLL: Duration = Duration::from_millis(20);
/// How many races are explained before anyone asks.
const EXPLAINED_AHEAD: usize = 200;

/// What all jobs have in common.
pub struct Shared {
    pub editor: Arc<Editor>,
    /// The user's cache folder, for the copies of source files.
    pub cache: Option<PathBuf>,
    /// Leads to the scheduler.
    pub events: mpsc::Sender<Event>,
}

pub struct Job {
    pub id: u64,
    pub path: PathBuf,
    pub name: String,
    pub inputs: Inputs,
    pub control: Control,
    reading: OnceLock<TraceVersion>,
}

impl Job {
    pub fn new(path: PathBuf, name: String, inputs: Inputs) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            path,
            name,
            inputs,
            control: Control::default(),
            reading: OnceLock::new(),
        }
    }

    /// The version being analysed; `None` while the trace is still being written.
    pub fn reading(&self) -> Option<TraceVersion> {
        self.reading.get().copied()
    }

    /// What the job is doing, and how much of all its work is done, in percent.
    pub fn activity(&self) -> (String, u32) {
        let progress = self.control.progress();
        match self.reading() {
            Some(_) => (progress.stage.to_string(), progress.percent.into()),
            None => ("waiting until it is written".into(), 0),
        }
    }

    /// Runs the job, which reports to the scheduler. If `known` holds results for the same version
    /// of the trace, their analysis is reused.
    pub fn spawn(self: Arc<Self>, shared: &Arc<Shared>, known: Option<Arc<Results>>) {
        let (end, ended) = oneshot::channel();
        if shared.editor.abilities().progress {
            let (outbox, job) = (&shared.editor.outbox, self.clone());
            let (name, activity) = (self.name.clone(), move || job.activity());
            outbox.spawn(progress::show(
                outbox.clone(),
                self.id,
                name,
                activity,
                ended,
            ));
        }
        let shared = shared.clone();
        thread::spawn(move || {
            let outcome = self.outcome(&shared, known);
            let closing = match &outcome {
                Outcome::Done(results) => results.counts().text(),
                Outcome::Failed(_) => "failed".into(),
                Outcome::Cancelled | Outcome::Overtaken => "cancelled".into(),
            };
            shared.events.send(Event::Finished(self.id, outcome)).ok();
            end.send(closing).ok();
        });
    }

    fn outcome(self: &Arc<Self>, shared: &Shared, known: Option<Arc<Results>>) -> Outcome {
        let outcome = match catch_unwind(AssertUnwindSafe(|| self.run(shared, known))) {
            Ok(Ok(outcome)) if !self.control.is_cancelled() => outcome,
            Ok(_) => return Outcome::Cancelled,
            Err(panic) => self.failed(describe_panic("the analysis", &*panic)),
        };
        match self.is_current() {
            true => outcome,
            false => Outcome::Overtaken,
        }
    }

    fn run(
        self: &Arc<Self>,
        shared: &Shared,
        known: Option<Arc<Results>>,
    ) -> Result<Outcome, Cancelled> {
        let version = wait_until_written(&self.path, &self.control)?;
        self.reading.get_or_init(|| version);
        let (workspaces, cache) = (&self.inputs.workspaces, shared.cache.as_deref());
        let sources = Arc::new(Sources::new(&self.path, version, workspaces, cache));
        let (latest, explainer) = (Mutex::new(None), self.clone().spawn_explainer());
        let place = |analysis| {
            let mut latest = latest.lock().unwrap_or_else(PoisonError::into_inner);
            let results = Results::new(analysis, sources.clone(), latest.as_deref());
            let results = latest.insert(Arc::new(results));
            explainer.send(results.clone()).ok();
            results.clone()
        };
        let finish = |analysis| {
            let results: Arc<Results> = place(analysis);
            Finding::classify(&results.analysis.trace, &results.findings);
            Ok(Outcome::Done(results))
        };
        if let Some(known) = known.filter(|known| known.sources.version == version) {
            return finish(known.analysis.clone());
        }

        let _turn = self.wait_for_turn(version)?;
        let mut options = Options::default();
        options.effort = self.inputs.effort.unwrap_or(options.effort);
        let partial = |analysis| {
            if self.is_current() {
                let event = Event::Partial(self.id, place(Arc::new(analysis)));
                shared.events.send(event).ok();
            }
            faults::stall_point(&self.path, &self.control);
        };
        faults::panic_point(&self.path);
        let control = &self.control;
        let reading = Reading {
            deadlocks: workspaces[0].deadlocks(),
            ..Reading::default()
        };
        match analyze(
            &self.path,
            reading,
            &workspaces[0],
            &options,
            control,
            Some(&partial),
        ) {
            Ok(analysis) => finish(Arc::new(analysis)),
            Err(ReadError::Cancelled) => Err(Cancelled),
            Err(ReadError::Invalid(error)) => Ok(Outcome::Failed(error.into())),
        }
    }

    /// Starts a thread that computes the explanations of the results sent to it. Otherwise the
    /// first hover on each race would wait for a walk over the trace.
    fn spawn_explainer(self: Arc<Self>) -> mpsc::Sender<Arc<Results>> {
        let (sender, receiver) = mpsc::channel::<Arc<Results>>();
        thread::spawn(move || {
            while let Ok(results) = receiver.recv() {
                let results = receiver.try_iter().last().unwrap_or(results);
                let first = &results.findings[..results.findings.len().min(EXPLAINED_AHEAD)];
                Finding::prepare_details(&results.analysis.trace, first);
                for finding in first.iter().take_while(|_| self.control.check().is_ok()) {
                    finding.explanation();
                    finding.details();
                }
            }
        });
        sender
    }

    fn wait_for_turn(&self, version: TraceVersion) -> Result<SemaphorePermit<'static>, Cancelled> {
        let turns = match version.trace.len >= LARGE_BYTES {
            true => &LARGE_TURNS,
            false => &SMALL_TURNS,
        };
        loop {
            self.control.check()?;
            match turns.try_acquire() {
                Ok(turn) => return Ok(turn),
                Err(_) => thread::sleep(TURN_POLL),
            }
        }
    }

    fn is_current(&self) -> bool {
        let read = self.reading();
        read.is_none() || read == TraceVersion::of(&self.path)
    }

    fn failed(&self, cause: String) -> Outcome {
        let (path, line) = (self.path.clone(), None);
        Outcome::Failed(TraceError { path, line, cause }.into())
    }
}
