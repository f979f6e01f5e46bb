//! The thread that decides what to analyse: it compares the disk with what it has results for.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use tower_lsp::lsp_types::MessageType;

use super::entry::Entry;
use super::event::{Event, Outcome, Reply};
use super::folders::{Folders, Inputs};
use super::job::{Job, Shared};
use super::recordings::Recordings;
use super::results::{TraceResults, WorkspaceResults};
use super::trace_version::TraceVersion;
use crate::lsp::editor::Editor;
use crate::lsp::editor::protocol::TraceState;
use crate::lsp::support::{Change, POLL, Watcher};
use crate::report::Outcomes;
use crate::source::real_path;

/// After a search of the disk, the next waits this many times as long as that one took, so that a
/// build that touches many files does not keep a core busy.
const SCAN_PAUSE: u32 = 3;
/// A search as quick as this is also repeated at each poll.
const CHEAP_SCAN: Duration = Duration::from_millis(20);

pub struct Scheduler {
    shared: Arc<Shared>,
    on_results: Box<dyn Fn(WorkspaceResults, Vec<Reply>) + Send>,
    folders: Folders,
    traces: BTreeMap<PathBuf, Entry>,
    recordings: Recordings,
    watcher: Watcher,
    warned: HashSet<String>,
    replies: Vec<Reply>,
    /// The client has named its folders.
    started: bool,
    needs_scan: bool,
}

impl Scheduler {
    /// `events` must lead to the receiver given to [`Self::run`]. `on_results` is called after each
    /// change, with the commands to answer once the user can see it.
    pub fn new(
        editor: Arc<Editor>,
        cache: Option<PathBuf>,
        events: Sender<Event>,
        on_results: impl Fn(WorkspaceResults, Vec<Reply>) + Send + 'static,
    ) -> Self {
        let sender = events.clone();
        Self {
            shared: Arc::new(Shared {
                editor,
                cache,
                events,
            }),
            on_results: Box::new(on_results),
            folders: Folders::default(),
            traces: BTreeMap::new(),
            recordings: Recordings::default(),
            watcher: Watcher::new(move |change| drop(sender.send(Event::Disk(change)))),
            warned: HashSet::new(),
            replies: Vec::new(),
            started: false,
            needs_scan: true,
        }
    }

    pub fn run(mut self, events: &Receiver<Event>) {
        let editor = self.shared.editor.clone();
        let (mut next_poll, mut next_scan) = (Instant::now(), Instant::now());
        let mut scan_time = Duration::MAX;
        loop {
            let wake = match self.needs_scan && self.started {
                true => next_scan,
                false => next_poll,
            };
            let first = events.recv_timeout(wake.saturating_duration_since(Instant::now()));
            editor.report_panics("the search for traces", || {
                let mut changed = false;
                for event in first.into_iter().chain(events.try_iter()) {
                    changed |= self.handle(event);
                }
                let now = Instant::now();
                if now >= next_poll {
                    next_poll = now + POLL;
                    self.needs_scan |= self.missed_a_change(scan_time < CHEAP_SCAN);
                }
                if self.started && now >= next_scan && std::mem::take(&mut self.needs_scan) {
                    self.scan();
                    scan_time = now.elapsed();
                    next_scan = Instant::now() + scan_time * SCAN_PAUSE;
                    changed = true;
                }
                if changed && self.started {
                    self.publish();
                }
            });
        }
    }

    /// Returns whether there is something new to show.
    fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Folders { added, removed } => {
                for root in &removed {
                    self.folders.remove(root);
                    self.recordings.forget(root);
                }
                added.into_iter().for_each(|root| self.folders.add(root));
                (self.started, self.needs_scan) = (true, true);
            }
            Event::Settings(settings) => {
                self.folders.configure(settings);
                self.needs_scan = true;
            }
            Event::Disk(change) => {
                self.needs_scan = self.needs_scan || self.is_affected_by(&change);
                self.needs_scan |= self.watcher.needs_restart_after(&change);
                return false;
            }
            Event::Saw(source) => return self.look_again_for(&source),
            Event::Analyze(trace, reply) => match self.analyze(trace) {
                Ok(()) => self.replies.push(reply),
                Err(cause) => drop(reply.send(Err(cause))),
            },
            Event::RecordingStarted(root, explores) => self.recordings.start(root, explores),
            Event::RecordingEnded(root, exit_code) => {
                self.recordings.end(root, exit_code);
                // Without delay, or the old results would pass for those of this recording.
                self.scan();
            }
            Event::Cancel(id) => self.finish(id, Outcome::Cancelled),
            Event::Partial(id, results) => {
                if let Some(entry) = self.running(id) {
                    entry.partial = Some(results);
                }
            }
            Event::Finished(id, outcome) => self.finish(id, outcome),
        }
        true
    }

    fn is_affected_by(&self, change: &Change) -> bool {
        change.paths.iter().any(|path| match self.traces.get(path) {
            Some(entry) => entry.is_behind(),
            None => {
                let holds_a_trace = || self.traces.keys().any(|it| it.starts_with(path));
                self.folders.depend_on(path)
                    || self.traces.keys().any(|it| Outcomes::path(it) == *path)
                    || change.structural && (path.is_dir() || holds_a_trace())
            }
        })
    }

    /// Polls the disk, since watches miss changes on network drives and behind links,
    /// and the system may refuse them. With `search`, also looks for new traces.
    fn missed_a_change(&self, search: bool) -> bool {
        let found = || self.folders.discover(&mut Vec::new());
        !self.watcher.is_reliable()
            || self.folders.has_changed_config()
            || (self.traces.values()).any(|it| it.is_behind() || it.misses_outcomes())
            || search && !found().iter().eq(self.traces.keys())
    }

    fn scan(&mut self) {
        let mut warnings = self.folders.reload();
        self.watcher.watch(self.folders.watch_roots());
        let found = self.folders.discover(&mut warnings);
        self.traces.retain(|path, entry| {
            if !found.contains(path) {
                entry.job.control.cancel();
            }
            found.contains(path)
        });
        for path in found {
            let inputs = self.folders.inputs(&path);
            match self.traces.get(&path) {
                Some(entry) if !entry.is_behind() => {
                    if !entry.job.inputs.give_the_same_results(&inputs) {
                        self.start(path, inputs, true);
                    }
                }
                _ => self.start(path, inputs, false),
            }
        }
        let warnings = HashSet::from_iter(warnings);
        for warning in warnings.difference(&self.warned) {
            let outbox = &self.shared.editor.outbox;
            outbox.show_message(MessageType::WARNING, warning);
        }
        self.warned = warnings;
    }

    fn analyze(&mut self, trace: Option<PathBuf>) -> Result<(), String> {
        let mut traces = Vec::from_iter(self.traces.keys().cloned());
        if let Some(trace) = trace {
            let trace = self.folders.find(&trace)?;
            let known = traces
                .into_iter()
                .find(|known| real_path(known) == real_path(&trace));
            traces = vec![known.unwrap_or(trace)];
            self.folders.choose(traces[0].clone());
        }
        for path in traces {
            let inputs = self.folders.inputs(&path);
            self.start(path, inputs, false);
        }
        self.needs_scan = true;
        Ok(())
    }

    /// Looks up the sources again for each trace that named a file like `source` and found none.
    fn look_again_for(&mut self, source: &Path) -> bool {
        let misses = |entry: &&Entry| {
            let missed = entry
                .good
                .as_ref()
                .is_some_and(|it| it.sources.misses(source));
            missed && entry.state == TraceState::Done
        };
        let jobs = Vec::from_iter(self.traces.values().filter(misses).map(|it| it.job.clone()));
        for job in &jobs {
            self.start(job.path.clone(), job.inputs.clone(), true);
        }
        !jobs.is_empty()
    }

    /// Replaces the trace's job. With `reuse`, the job keeps a finished analysis if `inputs` would
    /// give the same races, and only looks up its source files again.
    fn start(&mut self, path: PathBuf, inputs: Inputs, reuse: bool) {
        let old = self.traces.remove(&path);
        let holds = |old: &&Entry| {
            reuse && old.state == TraceState::Done && old.job.inputs.give_the_same_analysis(&inputs)
        };
        let known = old.as_ref().filter(holds).and_then(|old| old.good.clone());
        let job = Arc::new(Job::new(path.clone(), self.folders.name(&path), inputs));
        let (good, problem) = old.map_or((None, None), |old| {
            old.job.control.cancel();
            (old.good, old.problem)
        });
        job.clone().spawn(&self.shared, known);
        let entry = Entry {
            job,
            state: TraceState::Analyzing,
            version: None,
            good,
            partial: None,
            problem,
        };
        self.traces.insert(path, entry);
    }

    fn running(&mut self, id: u64) -> Option<&mut Entry> {
        let mut entries = self.traces.values_mut();
        entries.find(|entry| entry.job.id == id && entry.state == TraceState::Analyzing)
    }

    fn finish(&mut self, id: u64, outcome: Outcome) {
        let outbox = self.shared.editor.outbox.clone();
        let Some(entry) = self.running(id) else {
            return;
        };
        let job = entry.job.clone();
        entry.version = job.reading().or_else(|| TraceVersion::of(&job.path));
        match outcome {
            Outcome::Done(results) => {
                entry.state = TraceState::Done;
                let written = results.sources.version.trace.modified;
                (entry.good, entry.partial, entry.problem) = (Some(results), None, None);
                (self.recordings).saw_trace(job.inputs.workspaces[0].root(), written);
            }
            Outcome::Failed(problem) => {
                entry.state = TraceState::Failed;
                outbox.show_message(MessageType::ERROR, &problem.to_string());
                (entry.partial, entry.problem) = (None, Some(problem));
            }
            Outcome::Cancelled => {
                entry.state = TraceState::Cancelled;
                job.control.cancel();
            }
            Outcome::Overtaken => self.start(job.path.clone(), job.inputs.clone(), false),
        }
    }

    fn publish(&mut self) {
        self.traces.values_mut().for_each(Entry::follow_outcomes);
        let traces = self.traces.iter().map(|(path, entry)| TraceResults {
            path: path.clone(),
            name: self.folders.name(path),
            is_configured: self.folders.is_configured(path),
            state: entry.state,
            workspace: Arc::new(self.folders.inputs(path).workspaces.swap_remove(0)),
            results: Vec::from_iter(entry.partial.iter().chain(&entry.good).cloned()),
        });
        let broken = self.traces.values().filter_map(|it| it.problem.clone());
        let all_results = WorkspaceResults {
            traces: traces.collect(),
            problems: self.folders.problems().chain(broken).collect(),
            settings: self.folders.settings().clone(),
            folders: self.folders.workspaces().cloned().collect(),
            recordings: self.recordings.clone(),
            searched: true,
        };
        (self.on_results)(all_results, std::mem::take(&mut self.replies));
    }
}
