//! Suppressions in the editor: which races they hide, and the quick fixes that add one.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use tower_lsp::lsp_types::{CodeAction, CodeActionKind, Location, TextEdit, WorkspaceEdit};

use super::context::Context;
use super::locate::Locator;
use super::protocol::Target;
use super::results::Snapshot;
use super::view::{Seen, ShownRace, View};
use crate::report::Triage;
use crate::source::{SourceText, ignore_comment};
use crate::workspace::{CONFIG_FILE, Workspace};

/// The rules of each workspace folder, which apply to the races of that folder's traces.
pub(super) struct Judges<'a> {
    snapshot: &'a Snapshot,
    by_root: HashMap<&'a Path, Triage<'a>>,
}

impl<'a> Judges<'a> {
    pub(super) fn new(snapshot: &'a Snapshot) -> Self {
        let workspaces = snapshot.traces.iter().map(|trace| &trace.workspace);
        let judge = |it: &'a Arc<Workspace>| (it.root(), Triage::new(it.rules(), None));
        let by_root = workspaces.map(judge).collect();
        Self { snapshot, by_root }
    }

    pub(super) fn suppress(&mut self, race: &ShownRace) -> bool {
        let comment = race.ends.iter().find_map(|end| end.ignored.as_deref());
        let judge = self.by_root.get_mut(race.workspace.root());
        let verdict = judge.and_then(|it| it.judge(&race.finding.race, &race.folder_id, comment));
        verdict.is_some()
    }

    /// The rules that matched nothing. None while a trace may still have races to show.
    pub(super) fn unused_rules(&self, locator: &Locator<'_>) -> Vec<Location> {
        let judges = self.by_root.iter().filter(|_| self.snapshot.is_done());
        let rules = judges.flat_map(|(root, judge)| {
            let rules = judge.unused_rules();
            rules.map(|rule| locator.whole_line(&root.join(CONFIG_FILE), rule.line))
        });
        rules.collect()
    }
}

/// The quick fix that puts a comment on the line of `seen`, if the line can take one.
pub(super) fn by_comment(seen: Seen<'_>, context: &Context) -> Option<CodeAction> {
    let here = Some(seen.here()).filter(|here| here.place.in_source)?;
    let on_disk = || SourceText::read(&here.path).ok().map(Arc::new);
    let text = context.documents.text(&here.path).or_else(on_disk)?;
    let index = here.range().start.line as usize;
    let (at, comment) = ignore_comment(&here.path, &text, index)?;
    let range = (context.client().encoding).range(index, text.line(index)?, at..at);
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
pub(super) fn by_rule(target: &Target, view: &View, context: &Context) -> Result<Location, String> {
    let races = view.targeted(target, context);
    let seen = races.iter().find(|seen| !seen.race.finding.undecided);
    let seen = seen.ok_or_else(|| super::commands::missing(target))?;
    let [here, there] = [seen.here(), seen.there()].map(|end| &end.place.label);
    let reason = format!("accepted: {} at {here} and {there}", seen.variable());
    let workspace = &seen.race.workspace;
    let line = workspace.add_rule(&seen.race.folder_id, &reason)?;
    let locator = Locator::new(context, view.names.clone());
    Ok(locator.whole_line(&workspace.root().join(CONFIG_FILE), line))
}
