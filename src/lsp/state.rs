//! The handlers' way to the background threads and to the latest view.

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

use super::context::Context;
use super::documents::Documents;
use super::outbox::Outbox;
use super::presenter::{Presenter, Shown, Update};
use super::session::{Event, Session};
use super::settings::{SECTION, Settings};
use super::view::View;
use super::witness_files::WitnessFiles;
use crate::source::{Snapshots, cache_dir};

pub(super) struct State {
    pub(super) context: Arc<Context>,
    pub(super) initialization_options: OnceLock<Value>,
    shown: watch::Receiver<Shown>,
    edits: AtomicU64,
    /// Counts configuration changes, so that a late answer cannot undo a newer one.
    configurations: AtomicU64,
}

impl State {
    /// Starts the background threads, which run until the process ends.
    pub(super) fn start(client: Client) -> Arc<Self> {
        let (session, events) = mpsc::channel();
        let (presenter, updates) = mpsc::channel();
        let cache = cache_dir();
        let context = Arc::new(Context {
            outbox: Outbox::new(client),
            documents: Documents::default(),
            witnesses: WitnessFiles::new(cache.as_deref()),
            cache,
            session,
            presenter,
            negotiated: OnceLock::new(),
        });
        let view = View::new(&Default::default(), &context);
        let (show, shown) = watch::channel((Arc::new(view), 0));
        let presenter = Presenter::new(context.clone(), show);
        thread::spawn(move || presenter.run(&updates));
        let session = Session::new(context.clone());
        thread::spawn(move || session.run(&events));
        let tidied = context.clone();
        thread::spawn(move || {
            tidied.witnesses.remove_abandoned();
            tidied.cache.as_deref().map(Snapshots::prune)
        });
        Arc::new(Self {
            context,
            initialization_options: OnceLock::new(),
            shown,
            edits: AtomicU64::new(0),
            configurations: AtomicU64::new(0),
        })
    }

    pub(super) fn send(&self, event: Event) {
        self.context.session.send(event).ok();
    }

    pub(super) fn edited(&self, path: PathBuf) {
        self.edits.fetch_add(1, Ordering::Relaxed);
        self.context.presenter.send(Update::Edited(path)).ok();
    }

    /// The latest view, once it accounts for every edit received so far.
    pub(super) async fn view(&self) -> Result<Arc<View>> {
        let edits = self.edits.load(Ordering::Relaxed);
        let mut shown = self.shown.clone();
        let current = shown.wait_for(|&(_, seen)| seen >= edits).await;
        Ok(current.map_err(|_| Error::internal_error())?.0.clone())
    }

    /// Answers from the latest view on another thread, since that may read files.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        answer: impl FnOnce(&View, &Context) -> T + Send + 'static,
    ) -> Result<T> {
        let (view, context) = (self.view().await?, self.context.clone());
        let answer = tokio::task::spawn_blocking(move || answer(&view, &context)).await;
        answer.map_err(|error| match error.try_into_panic() {
            Ok(panic) => resume_unwind(panic),
            Err(_) => Error::request_cancelled(),
        })
    }

    /// Applies the editor's settings, and outdates every answer that is still awaited.
    pub(super) fn configure(&self, settings: &Value) {
        self.next_configuration();
        self.apply(settings);
    }

    /// Asks the editor for its settings, if it can be asked.
    pub(super) fn pull_configuration(self: &Arc<Self>) {
        if !self.context.client().configuration {
            return;
        }
        let (state, asked) = (self.clone(), self.next_configuration());
        let items = vec![ConfigurationItem {
            scope_uri: None,
            section: Some(SECTION.into()),
        }];
        let outbox = &self.context.outbox;
        let answer = outbox.request::<WorkspaceConfiguration>(ConfigurationParams { items });
        outbox.spawn(async move {
            if let Ok(Ok(answer)) = answer.await
                && state.configurations.load(Ordering::Relaxed) == asked
            {
                state.apply(answer.first().unwrap_or(&Value::Null));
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
            let outbox = &self.context.outbox;
            outbox.show_message(MessageType::WARNING, &problem);
        }
        self.send(Event::Settings(settings));
    }
}
