//! The optional parts of LSP that the client supports.

use tower_lsp::lsp_types::{ClientCapabilities, MarkupKind};

use super::encoding::Encoding;

/// What the client can do, fixed by `initialize`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Abilities {
    pub encoding: Encoding,
    pub markdown: bool,
    pub progress: bool,
    pub show_document: bool,
    pub configuration: bool,
    pub lens_refresh: bool,
    /// It takes `CodeAction` objects, and not only bare commands.
    pub action_literals: bool,
    /// It wants `racelens/status` notifications.
    pub status: bool,
    /// It implements the command `racelens.record`.
    pub record: bool,
    /// It implements `racelens.confirm` and `racelens.debug`.
    pub confirm: bool,
}

impl Abilities {
    pub fn of(client: ClientCapabilities) -> Self {
        let general = client.general.unwrap_or_default();
        let workspace = client.workspace.unwrap_or_default();
        let window = client.window.unwrap_or_default();
        let document = client.text_document.unwrap_or_default();
        let formats = document.hover.and_then(|hover| hover.content_format);
        let actions = document.code_action.unwrap_or_default();
        let experimental = client.experimental.unwrap_or_default();
        Self {
            encoding: Encoding::negotiate(&general.position_encodings.unwrap_or_default()),
            markdown: formats.is_some_and(|formats| formats.contains(&MarkupKind::Markdown)),
            progress: window.work_done_progress == Some(true),
            show_document: window.show_document.is_some_and(|it| it.support),
            configuration: workspace.configuration == Some(true),
            lens_refresh: workspace.code_lens.and_then(|it| it.refresh_support) == Some(true),
            action_literals: actions.code_action_literal_support.is_some(),
            status: experimental["racelensStatus"] == true,
            record: experimental["racelensRecord"] == true,
            confirm: experimental["racelensConfirm"] == true,
        }
    }
}
