//! `textDocument/hover`.

use std::collections::BTreeMap;

use tower_lsp::lsp_types::{
    Hover, HoverContents, MarkupContent, MarkupKind, TextDocumentPositionParams,
};

use super::server::Server;
use super::witness::origins;
use crate::lsp::analysis::some_of;
use crate::lsp::editor::protocol::Target;
use crate::lsp::support::faults;
use crate::lsp::view::{Seen, View, caveats};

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
    remarks.extend(also(others, shown.here().has_line));
    let text = finding.defect.hover(
        (&finding.trace, shown.side),
        (finding.explanation(), finding.details()),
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

/// A sentence for each sort among `others`.
fn also(others: &[Seen<'_>], has_line: bool) -> Vec<String> {
    let mut sorts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for seen in others {
        let sort = (seen.race.finding.undecided, seen.kind());
        sorts.entry(sort).or_default().push(seen.label());
    }
    Vec::from_iter(sorts.into_iter().map(|((undecided, kind), labels)| {
        let (noun, labels) = (kind.noun(), some_of(&labels));
        match (has_line, undecided) {
            (true, false) => format!("This line also {noun}s with {labels}."),
            (true, true) => format!("It is undecided whether it {noun}s with {labels}."),
            (false, false) => format!("This trace also has the {noun}s of {labels}."),
            (false, true) => format!("It leaves undecided {labels}."),
        }
    }))
}

/// A code block that nothing in `text` can end, so that all of it is shown as it is.
fn fenced(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}text\n{text}\n{fence}")
}
