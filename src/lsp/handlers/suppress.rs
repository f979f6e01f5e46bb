//! The quick fixes that suppress a race, with a comment or with a rule.

use std::collections::HashMap;
use std::sync::Arc;

use tower_lsp::lsp_types::{CodeAction, CodeActionKind, Location, TextEdit, WorkspaceEdit};

use super::server::Server;
use crate::lsp::editor::protocol::Target;
use crate::lsp::view::{Seen, View};
use crate::source::{SourceText, ignore_comment};
use crate::workspace::CONFIG_FILE;

/// The quick fix that puts a comment on the line of `seen`, if the line can take one.
pub fn by_comment(seen: Seen<'_>, server: &Server) -> Option<CodeAction> {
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
        title: "Suppress this line's races with a comment".into(),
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
    let [here, there] = [seen.here(), seen.there()].map(|end| &end.place.label);
    let reason = format!("accepted: {} at {here} and {there}", seen.name());
    let workspace = &seen.race.workspace;
    let line = workspace.add_rule(&seen.race.folder_id, &reason)?;
    let locator = view.locator(&server.editor);
    Ok(locator.whole_line(&workspace.root().join(CONFIG_FILE), line))
}
