//! The running server: starts the background threads, sends them messages and reads their view.

use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;

use serde_json::Value;
use tokio::sync::watch;
use tower_lsp::Client;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::WorkspaceConfiguration;
use tower_lsp::lsp_types::{ConfigurationItem, ConfigurationParams, MessageType};

use super::witness_files::WitnessFiles;
use crate::lsp::analysis::{Event, Scheduler};
use crate::lsp::editor::{Editor, SECTION, Settings};
use crate::lsp::view::{Presenter, Shown, Update, View};
use crate::source::{Snapshots, cache_dir};

pub struct Server {
    pub editor: Arc<Editor>,
    pub witnesses: Arc<WitnessFiles>,
    pub initialization_options: OnceLock<Value>,
    scheduler: mpsc::Sender<Event>,
    presenter: mpsc::Sender<Update>,
    shown: watch::Receiver<Shown>,
    /// Counts the edits sent to the presenter, so that a request can wait for a view that has them.
    edits: AtomicU64,
    /// Counts configuration changes, so that a late answer cannot undo a newer one.
    configurations: AtomicU64,
}

impl Server {
    /// Starts the background threads, which run until the process ends.
    pub fn start(client: Client) -> Arc<Self> {
        let (editor, cache) = (Arc::new(Editor::new(client)), cache_dir());
        let witnesses = Arc::new(WitnessFiles::new(cache.as_deref()));

        let (to_presenter, updates) = mpsc::channel();
        let view = View::new(&Default::default(), &mut Default::default(), &editor);
        let (show, shown) = watch::channel((Arc::new(view), 0));
        let presenter = Presenter::new(editor.clone(), to_presenter.clone(), show);
        thread::spawn(move || presenter.run(&updates));

        let (to_scheduler, events) = mpsc::channel();
        let sender = to_presenter.clone();
        let present = move |results, replies| drop(sender.send(Update::Results(results, replies)));
        let scheduler =
            Scheduler::new(editor.clone(), cache.clone(), to_scheduler.clone(), present);
        thread::spawn(move || scheduler.run(&events));

        let tidied = witnesses.clone();
        thread::spawn(move || {
            tidied.remove_abandoned();
            cache.as_deref().map(Snapshots::prune)
        });
        Arc::new(Self {
            editor,
            witnesses,
            initialization_options: OnceLock::new(),
            scheduler: to_scheduler,
            presenter: to_presenter,
            shown,
            edits: AtomicU64::new(0),
            configurations: AtomicU64::new(0),
        })
    }

    pub fn send(&self, event: Event) {
        self.scheduler.send(event).ok();
    }

    pub fn edited(&self, path: PathBuf) {
        self.edits.fetch_add(1, Ordering::Relaxed);
        self.presenter.send(Update::Edited(path)).ok();
    }

    /// The latest view, once it accounts for every edit received so far.
    pub async fn view(&self) -> Result<Arc<View>> {
        let edits = self.edits.load(Ordering::Relaxed);
        let mut shown = self.shown.clone();
        let current = shown.wait_for(|&(_, seen)| seen >= edits).await;
        Ok(current.map_err(|_| Error::internal_error())?.0.clone())
    }

    /// Answers from the latest view on another thread, since that may read files.
    pub async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        answer: impl FnOnce(&View, &Self) -> T + Send + 'static,
    ) -> Result<T> {
        let (view, server) = (self.view().await?, self.clone());
        let answer = tokio::task::spawn_blocking(move || answer(&view, &server)).await;
        answer.map_err(|error| match error.try_into_panic() {
            Ok(panic) => resume_unwind(panic),
            Err(_) => Error::request_cancelled(),
        })
    }

    /// Applies the editor's settings. Answers to earlier [`Self::pull_configuration`] calls that
    /// arrive after this are ignored.
    pub fn configure(&self, settings: &Value) {
        self.next_configuration();
        self.apply(settings);
    }

    /// Asks the editor for its settings, if it can be asked.
    pub fn pull_configuration(self: &Arc<Self>) {
        if !self.editor.abilities().configuration {
            return;
        }
        let (server, asked) = (self.clone(), self.next_configuration());
        let items = vec![ConfigurationItem {
            scope_uri: None,
            section: Some(SECTION.into()),
        }];
        let outbox = &self.editor.outbox;
        let answer = outbox.request::<WorkspaceConfiguration>(ConfigurationParams { items });
        outbox.spawn(async move {
            if let Ok(Ok(answer)) = answer.await
                && server.configurations.load(Ordering::Relaxed) == asked
            {
                server.apply(answer.first().unwrap_or(&Value::Null));
            }
        });
    }

    fn next_configuration(&self) -> u64 {
        self.configurations.fetch_add(1, Ordering::Relaxed) + 1
    }

    fn apply(&self, configuration: &Value) {
        let initial = self.initialization_options.get().unwrap_or(&Value::Null);
        let (settings, problems) = Settings::from_layers([initial, configuration]);
        for problem in problems {
            let outbox = &self.editor.outbox;
            outbox.show_message(MessageType::WARNING, &problem);
        }
        self.send(Event::Settings(settings));
    }
}
