//! `textDocument/hover`.

use tower_lsp::lsp_types::{
    Hover, HoverContents, MarkupContent, MarkupKind, TextDocumentPositionParams,
};

use super::server::Server;
use super::witness::origins;
use crate::lsp::editor::protocol::Target;
use crate::lsp::support::faults;
use crate::lsp::view::{Seen, View, caveats, some_of};
use crate::report;

/// One race of the line in full, and the others by name.
pub fn at(at: TextDocumentPositionParams, view: &View, server: &Server) -> Option<Hover> {
    faults::panic_point(&server.editor.documents.path(&at.text_document.uri)?);
    let target = Target {
        text_document: Some(at.text_document),
        position: Some(at.position),
        ..Target::default()
    };
    let races = view.targeted(&target, &server.editor);
    let (shown, others) = races.split_first()?;
    let finding = &shown.race.finding;

    let origin = origins(shown.race, view, server);
    let mut remarks = Vec::from_iter(caveats(&[*shown]).into_iter().map(|it| it + "."));
    let (proved, undecided) = match shown.here().has_line {
        true => (
            "This line also races with",
            "It is undecided whether it races with",
        ),
        false => ("This trace also has the races of", "It leaves undecided"),
    };
    remarks.extend(also(others, false, proved));
    remarks.extend(also(others, true, undecided));
    let text = report::hover(
        &finding.trace,
        (&finding.race, shown.side),
        finding.explanation(),
        finding.details(),
        origin,
        &remarks,
    );

    let (kind, value) = match server.editor.abilities().markdown {
        true => (MarkupKind::Markdown, fenced(&text)),
        false => (MarkupKind::PlainText, text),
    };
    let range = shown.here().range();
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent { kind, value }),
        range: Some(range).filter(|range| (range.start..=range.end).contains(&at.position)),
    })
}

fn also(others: &[Seen<'_>], undecided: bool, lead: &str) -> Option<String> {
    let alike = others
        .iter()
        .filter(|it| it.race.finding.undecided == undecided);
    let labels = Vec::from_iter(alike.map(|seen| seen.label()));
    let labels = Vec::from_iter(labels.iter().map(String::as_str));
    (!labels.is_empty()).then(|| format!("{lead} {}.", some_of(&labels)))
}

/// A code block that nothing in `text` can end, so that all of it is shown as it is.
fn fenced(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}text\n{text}\n{fence}")
}
