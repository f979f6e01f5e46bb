//! What the handlers and the background threads share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::mpsc::Sender;

use tower_lsp::lsp_types::{ClientCapabilities, MarkupKind, MessageType};

use super::documents::Documents;
use super::encoding::Encoding;
use super::guard::describe_panic;
use super::outbox::Outbox;
use super::presenter::Update;
use super::session::Event;
use super::witness_files::WitnessFiles;

pub(super) struct Context {
    pub(super) outbox: Outbox,
    pub(super) documents: Documents,
    pub(super) witnesses: WitnessFiles,
    pub(super) cache: Option<PathBuf>,
    pub(super) session: Sender<Event>,
    pub(super) presenter: Sender<Update>,
    pub(super) negotiated: OnceLock<Abilities>,
}

impl Context {
    pub(super) fn client(&self) -> Abilities {
        self.negotiated.get().copied().unwrap_or_default()
    }

    /// Runs `work`; if it panics, tells the user and carries on.
    pub(super) fn survive(&self, during: &str, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let message = describe_panic(during, &*panic);
            self.outbox.show_message(MessageType::ERROR, &message);
        }
    }
}

/// What the client can do, fixed by `initialize`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Abilities {
    pub(super) encoding: Encoding,
    pub(super) markdown: bool,
    pub(super) progress: bool,
    pub(super) configuration: bool,
    pub(super) lens_refresh: bool,
    pub(super) action_literals: bool,
    pub(super) status: bool,
}

impl Abilities {
    pub(super) fn of(client: ClientCapabilities) -> Self {
        let general = client.general.unwrap_or_default();
        let workspace = client.workspace.unwrap_or_default();
        let document = client.text_document.unwrap_or_default();
        let formats = document.hover.and_then(|hover| hover.content_format);
        let actions = document.code_action.unwrap_or_default();
        Self {
            encoding: Encoding::negotiate(&general.position_encodings.unwrap_or_default()),
            markdown: formats.is_some_and(|formats| formats.contains(&MarkupKind::Markdown)),
            progress: client.window.and_then(|it| it.work_done_progress) == Some(true),
            configuration: workspace.configuration == Some(true),
            lens_refresh: workspace.code_lens.and_then(|it| it.refresh_support) == Some(true),
            action_literals: actions.code_action_literal_support.is_some(),
            status: client.experimental.unwrap_or_default()["racelensStatus"] == true,
        }
    }
}
