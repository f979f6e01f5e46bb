//! Groups the races of all traces by their lines, and gives each group a unique id.

use std::collections::{BTreeMap, HashMap};

use super::locate::{Located, Locator};
use super::programs::is_explored;
use super::race::ShownRace;
use crate::lsp::analysis::{Site, WorkspaceResults};

/// For each race, the traces' examples of it, best first: those whose lines are unchanged, then
/// those that `confirm` has tried, then the newest. One that was proved loses its undecided examples.
pub fn merge(all_results: &WorkspaceResults, locator: &Locator<'_>) -> Vec<Vec<ShownRace>> {
    let traces = all_results.traces.iter();
    let results = traces.flat_map(|trace| trace.results.iter().map(move |it| (trace, it)));
    let mut results = Vec::from_iter(results);
    results.sort_by_key(|(_, it)| std::cmp::Reverse(it.sources.version.trace.modified));
    let locate = |sites: &[Site]| Vec::from_iter(sites.iter().map(|it| locator.locate(it)));
    let mut pairs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (trace, results) in results {
        let folder = locator.folder_uri(trace.workspace.root());
        for finding in &results.findings {
            let race = ShownRace {
                id: finding.defect.id().to_owned(),
                folder_id: String::new(),
                workspace: trace.workspace.clone(),
                finding: finding.clone(),
                trace: locator.uri(&finding.sources.trace),
                folder: folder.clone(),
                ends: locate(&finding.sites),
                held: locate(&finding.held),
                is_configured: trace.is_configured,
                is_explored: false,
                is_new: false,
            };
            pairs.entry(race.key()).or_default().push(race);
        }
    }
    let mut pairs = Vec::from_iter(pairs.into_values());
    for examples in &mut pairs {
        let is_undecided = examples.iter().all(|race| race.finding.undecided);
        examples.retain(|race| race.finding.undecided == is_undecided);
        examples.sort_by_key(|race| {
            let is_untried = race.finding.defect.outcome().is_none();
            (race.freshness(), !race.is_confirmed(), is_untried)
        });
        let is_explored = (examples.iter()).all(|it| is_explored(&it.finding.sources.trace));
        (examples.iter_mut()).for_each(|race| race.is_explored = is_explored);
    }
    pairs.sort_by_cached_key(|examples| {
        let mut lines = Vec::from_iter(examples[0].ends.iter().map(Located::line));
        lines.sort();
        let finding = &examples[0].finding;
        (finding.undecided, finding.defect.kind(), lines)
    });
    // Different pairs can have one id: two traces can share opaque locations, and two folders can
    // hold the same program. The later pairs get a numbered suffix.
    let mut uses = HashMap::new();
    for examples in &mut pairs {
        let (id, root) = (examples[0].id.clone(), examples[0].workspace.root());
        let [unique, in_folder] = [None, Some(root.to_owned())].map(|scope| {
            let uses = uses.entry((scope, id.clone())).and_modify(|n| *n += 1);
            match *uses.or_insert(1) {
                1 => id.clone(),
                uses => format!("{id}-{uses}"),
            }
        });
        for race in examples {
            (race.id, race.folder_id) = (unique.clone(), in_folder.clone());
        }
    }
    pairs
}
