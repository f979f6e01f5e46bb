//! The thread that turns results and edits into a [`View`], and tells the client what changed.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use tokio::sync::watch;
use tower_lsp::lsp_types::notification::PublishDiagnostics;
use tower_lsp::lsp_types::request::CodeLensRefresh;
use tower_lsp::lsp_types::{Diagnostic, PublishDiagnosticsParams, Url};

use super::history::History;
use super::index::View;
use crate::lsp::analysis::{Reply, WorkspaceResults};
use crate::lsp::editor::Editor;
use crate::lsp::editor::protocol::{self, StatusChanged};
use crate::lsp::support::{Change, POLL, Watcher};
use crate::source::Stamp;
use crate::workspace::WatchRoot;

pub enum Update {
    /// New results, and the commands to answer once they are visible.
    Results(WorkspaceResults, Vec<Reply>),
    /// A document was opened, changed or closed.
    Edited(PathBuf),
    Disk(Change),
}

/// The latest view, and how many [`Update::Edited`] it accounts for.
pub type Shown = (Arc<View>, u64);

pub struct Presenter {
    editor: Arc<Editor>,
    shown: watch::Sender<Shown>,
    all_results: WorkspaceResults,
    history: History,
    /// The files that races stand in, as they were on disk when the view was made.
    sources: HashMap<PathBuf, Option<Stamp>>,
    watcher: Watcher,
    diagnostics: HashMap<Url, Vec<Diagnostic>>,
    races: Vec<protocol::Race>,
}

impl Presenter {
    /// `updates` must lead to the receiver given to [`Self::run`].
    pub fn new(editor: Arc<Editor>, updates: Sender<Update>, shown: watch::Sender<Shown>) -> Self {
        Self {
            editor,
            shown,
            all_results: WorkspaceResults::default(),
            history: History::default(),
            sources: HashMap::new(),
            watcher: Watcher::new(move |change| drop(updates.send(Update::Disk(change)))),
            diagnostics: HashMap::new(),
            races: Vec::new(),
        }
    }

    pub fn run(mut self, updates: &Receiver<Update>) {
        let editor = self.editor.clone();
        loop {
            let first = updates.recv_timeout(POLL).ok();
            let (mut stale, mut check_disk) = (false, first.is_none());
            let (mut edited, mut waiting) = (Vec::new(), Vec::new());
            for update in first.into_iter().chain(updates.try_iter()) {
                match update {
                    Update::Results(all_results, replies) => {
                        (self.all_results, stale) = (all_results, true);
                        waiting.extend(replies);
                    }
                    Update::Edited(path) => {
                        stale |=
                            self.sources.contains_key(&path) || self.all_results.is_about(&path);
                        edited.push(path);
                    }
                    Update::Disk(change) => {
                        stale |= self.watcher.needs_restart_after(&change);
                        check_disk |= change.paths.iter().any(|it| self.sources.contains_key(it));
                    }
                }
            }
            let changed = |(path, stamp): (&PathBuf, &Option<Stamp>)| Stamp::of(path) != *stamp;
            let is_saved = (stale || check_disk) && self.sources.iter().any(changed);
            if is_saved {
                self.history.end_round();
            }
            if stale || is_saved {
                editor.report_panics("the display of races", || self.refresh(&edited));
            }
            let edits = edited.len() as u64;
            self.shown.send_modify(|(_, seen)| *seen += edits);
            waiting.into_iter().for_each(|it| drop(it.send(Ok(()))));
        }
    }

    fn refresh(&mut self, edited: &[PathBuf]) {
        self.watch_sources();
        let mut view = View::new(&self.all_results, &mut self.history, &self.editor);
        let races = view.races().map(|race| race.describe(0)).collect();
        let old = self.shown.borrow().0.clone();
        let moved = races != self.races;
        view.status.revision = old.status.revision + u64::from(moved);
        self.races = races;
        let view = Arc::new(view);
        self.shown.send_modify(|(shown, _)| *shown = view.clone());

        self.publish_diagnostics(&view, edited);
        let (client, outbox) = (self.editor.abilities(), &self.editor.outbox);
        if client.status && view.status != old.status {
            outbox.notify::<StatusChanged>(view.status.clone());
        }
        if client.lens_refresh && (moved || view.code_lens != old.code_lens) {
            outbox.request::<CodeLensRefresh>(());
        }
    }

    fn watch_sources(&mut self) {
        let sources = self.all_results.sources();
        let dirs: HashSet<_> = sources.iter().filter_map(|path| path.parent()).collect();
        let roots = dirs.into_iter().map(|dir| WatchRoot {
            dir: dir.to_owned(),
            recursive: false,
        });
        self.watcher.watch(roots.collect());
        let stamped = sources.iter().map(|&it| (it.to_owned(), Stamp::of(it)));
        self.sources = stamped.collect();
    }

    /// An edited document is always sent again, because its editor has moved the old squiggles.
    fn publish_diagnostics(&mut self, view: &View, edited: &[PathBuf]) {
        let uris_of = |path: &PathBuf| {
            let open = view.buffers.of(path).iter().map(|it| it.uri.clone());
            open.chain([self.editor.documents.uri_to_open(path)])
        };
        let edited: HashSet<_> = edited.iter().flat_map(uris_of).collect();
        let new = view.diagnostics();
        let send = |uri: &Url, diagnostics: &[Diagnostic]| {
            let version = view.buffers.find(uri).map(|(_, buffer)| buffer.version);
            let params = PublishDiagnosticsParams::new(uri.clone(), diagnostics.to_vec(), version);
            self.editor.outbox.notify::<PublishDiagnostics>(params);
        };
        for uri in self.diagnostics.keys().filter(|it| !new.contains_key(it)) {
            send(uri, &[]);
        }
        for (uri, diagnostics) in &new {
            if edited.contains(uri) || self.diagnostics.get(uri) != Some(diagnostics) {
                send(uri, diagnostics);
            }
        }
        self.diagnostics = new;
    }
}
