//! Which races and deadlocks the comments and the `[[suppress]]` rules hide.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use tower_lsp::lsp_types::Location;

use super::locate::Locator;
use super::race::ShownRace;
use crate::lsp::analysis::WorkspaceResults;
use crate::report::Triage;
use crate::workspace::{CONFIG_FILE, Workspace};

/// The rules of each workspace folder, which apply to the races of that folder's traces.
pub struct FolderRules<'a> {
    all_results: &'a WorkspaceResults,
    by_root: HashMap<&'a Path, (&'a Workspace, Triage<'a>)>,
}

impl<'a> FolderRules<'a> {
    pub fn new(all_results: &'a WorkspaceResults) -> Self {
        let workspaces = all_results.traces.iter().map(|trace| &trace.workspace);
        let judge = |it: &'a Arc<Workspace>| (it.root(), (&**it, Triage::new(it.rules(), None)));
        let by_root = workspaces.map(judge).collect();
        Self {
            all_results,
            by_root,
        }
    }

    pub fn suppress(&mut self, race: &ShownRace) -> bool {
        let comment = race.ends.iter().find_map(|end| end.ignored.as_deref());
        let judge = self.by_root.get_mut(race.workspace.root());
        let defect = &race.finding.defect;
        judge.is_some_and(|(_, it)| defect.is_suppressed(it, &race.folder_id, comment))
    }

    /// The rules that matched nothing. Empty until every trace is analysed to its end.
    pub fn unused_rules(&self, locator: &Locator<'_>) -> Vec<Location> {
        let judges = self.by_root.iter().filter(|_| self.all_results.is_done());
        let rules = judges.flat_map(|(root, (workspace, judge))| {
            let rules = judge.unused_rules(workspace.deadlocks());
            rules.map(|rule| locator.whole_line(&root.join(CONFIG_FILE), rule.line))
        });
        rules.collect()
    }
}
