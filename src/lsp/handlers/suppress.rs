//! The quick fixes that suppress a race, with a comment or with a rule.

use std::collections::HashMap;
use std::sync::Arc;

use tower_lsp::lsp_types::{CodeAction, CodeActionKind, Location, TextEdit, WorkspaceEdit};

use super::server::Server;
use crate::lsp::analysis::some_of;
use crate::lsp::editor::protocol::{Kind, Target};
use crate::lsp::view::{Seen, View};
use crate::source::{SourceText, ignore_comment};
use crate::workspace::CONFIG_FILE;

/// The quick fix that puts a comment on the line of `seen`, if the line can take one.
/// `noun` says what the line has.
pub fn by_comment(seen: Seen<'_>, noun: &str, server: &Server) -> Option<CodeAction> {
    let here = Some(seen.here()).filter(|here| here.place.in_source)?;
    let on_disk = || SourceText::read(&here.path).ok().map(Arc::new);
    let buffers = server.editor.documents.buffers();
    let open = buffers.leading(&here.path).map(|it| it.text.clone());
    let text = open.or_else(on_disk)?;
    let index = here.range().start.line as usize;
    let (at, comment) = ignore_comment(&here.path, &text, index)?;
    let range = (server.editor.abilities().encoding).range(index, text.line(index)?, at..at);
    let edits = vec![TextEdit::new(range, comment)];
    let changes = HashMap::from([(here.place.location.uri.clone(), edits)]);
    Some(CodeAction {
        title: format!("Suppress this line's {noun}s with a comment"),
        kind: Some(CodeActionKind::QUICKFIX),
        edit: Some(WorkspaceEdit::new(changes)),
        ..Default::default()
    })
}

/// Adds a rule for the race to `racelens.toml`, and gives the line of its reason.
pub fn by_rule(target: &Target, view: &View, server: &Server) -> Result<Location, String> {
    let races = view.targeted(target, &server.editor);
    let seen = races.iter().find(|seen| !seen.race.finding.undecided);
    let seen = seen.ok_or_else(|| target.not_found())?;
    let labels = Vec::from_iter(seen.round().map(|side| &seen.race.ends[side].place.label));
    let what = match seen.kind() {
        Kind::Race => "",
        Kind::Deadlock => "deadlock on ",
    };
    let reason = format!("accepted: {what}{} at {}", seen.name(), some_of(&labels));
    let workspace = &seen.race.workspace;
    let line = workspace.add_rule(&seen.race.folder_id, &reason)?;
    let locator = view.locator(&server.editor);
    Ok(locator.whole_line(&workspace.root().join(CONFIG_FILE), line))
}
