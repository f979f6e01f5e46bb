//! The thread that turns results and edits into a [`View`], and tells the client what changed.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use tokio::sync::{oneshot, watch};
use tower_lsp::lsp_types::notification::PublishDiagnostics;
use tower_lsp::lsp_types::request::CodeLensRefresh;
use tower_lsp::lsp_types::{Diagnostic, PublishDiagnosticsParams, Url};

use super::context::Context;
use super::diagnostics;
use super::protocol::{self, StatusChanged};
use super::results::Snapshot;
use super::view::View;
use super::watch::{Change, POLL, Watcher};
use crate::source::Stamp;
use crate::workspace::WatchRoot;

pub(super) enum Update {
    /// With the commands that wait for these results to be visible.
    Results(Snapshot, Vec<oneshot::Sender<Result<(), String>>>),
    /// A document was opened, changed or closed.
    Edited(PathBuf),
    Disk(Change),
}

/// The latest view, and how many [`Update::Edited`] it accounts for.
pub(super) type Shown = (Arc<View>, u64);

pub(super) struct Presenter {
    context: Arc<Context>,
    shown: watch::Sender<Shown>,
    snapshot: Snapshot,
    /// The files that races stand in, as they were on disk when the view was made.
    sources: HashMap<PathBuf, Option<Stamp>>,
    watcher: Watcher,
    diagnostics: HashMap<Url, Vec<Diagnostic>>,
    races: Vec<protocol::Race>,
}

impl Presenter {
    pub(super) fn new(context: Arc<Context>, shown: watch::Sender<Shown>) -> Self {
        let sender = context.presenter.clone();
        Self {
            context,
            shown,
            snapshot: Snapshot::default(),
            sources: HashMap::new(),
            watcher: Watcher::new(move |change| drop(sender.send(Update::Disk(change)))),
            diagnostics: HashMap::new(),
            races: Vec::new(),
        }
    }

    pub(super) fn run(mut self, updates: &Receiver<Update>) {
        let context = self.context.clone();
        loop {
            let first = updates.recv_timeout(POLL).ok();
            let (mut stale, mut check_disk) = (false, first.is_none());
            let (mut edited, mut waiting) = (Vec::new(), Vec::new());
            for update in first.into_iter().chain(updates.try_iter()) {
                match update {
                    Update::Results(snapshot, replies) => {
                        (self.snapshot, stale) = (snapshot, true);
                        waiting.extend(replies);
                    }
                    Update::Edited(path) => {
                        stale |= self.sources.contains_key(&path) || self.snapshot.is_about(&path);
                        edited.push(path);
                    }
                    Update::Disk(change) => {
                        stale |= self.watcher.is_upset_by(&change);
                        check_disk |= change.paths.iter().any(|it| self.sources.contains_key(it));
                    }
                }
            }
            let changed = |(path, stamp): (&PathBuf, &Option<Stamp>)| Stamp::of(path) != *stamp;
            if stale || check_disk && self.sources.iter().any(changed) {
                context.survive("the display of races", || self.refresh(&edited));
            }
            let edits = edited.len() as u64;
            self.shown.send_modify(|(_, seen)| *seen += edits);
            waiting.into_iter().for_each(|it| drop(it.send(Ok(()))));
        }
    }

    fn refresh(&mut self, edited: &[PathBuf]) {
        self.watch_sources();
        let mut view = View::new(&self.snapshot, &self.context);
        let races = view.races().map(|race| race.describe(0)).collect();
        let old = self.shown.borrow().0.clone();
        let moved = races != self.races;
        view.status.revision = old.status.revision + u64::from(moved);
        self.races = races;
        let view = Arc::new(view);
        self.shown.send_modify(|(shown, _)| *shown = view.clone());

        self.publish_diagnostics(&view, edited);
        let (client, outbox) = (self.context.client(), &self.context.outbox);
        if client.status && view.status != old.status {
            outbox.notify::<StatusChanged>(view.status.clone());
        }
        if client.lens_refresh && (moved || view.code_lens != old.code_lens) {
            outbox.request::<CodeLensRefresh>(());
        }
    }

    fn watch_sources(&mut self) {
        let sources = self.snapshot.sources();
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
        let Context {
            documents, outbox, ..
        } = &*self.context;
        let edited: HashSet<_> = edited.iter().map(|it| documents.uri(it)).collect();
        let new = diagnostics::of(view);
        let send = |uri: &Url, diagnostics: &[Diagnostic]| {
            let params = PublishDiagnosticsParams::new(uri.clone(), diagnostics.to_vec(), None);
            outbox.notify::<PublishDiagnostics>(params);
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
