//! Groups the races of all traces by their pair of lines, and gives each pair a unique id.

use std::collections::{BTreeMap, HashMap};

use super::locate::{Located, Locator};
use super::race::ShownRace;
use crate::lsp::analysis::WorkspaceResults;

/// For each pair of lines, the traces' examples of it, best first: those whose lines are unchanged,
/// and among them that of the newest trace. A pair that was proved loses its undecided examples.
pub fn merge(all_results: &WorkspaceResults, locator: &Locator<'_>) -> Vec<Vec<ShownRace>> {
    let traces = all_results.traces.iter();
    let results = traces.flat_map(|trace| trace.results.iter().map(move |it| (trace, it)));
    let mut results = Vec::from_iter(results);
    results.sort_by_key(|(_, it)| std::cmp::Reverse(it.sources.version.trace.modified));
    let mut pairs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (trace, results) in results {
        for finding in &results.findings {
            let race = ShownRace {
                id: finding.race.id.clone(),
                folder_id: String::new(),
                workspace: trace.workspace.clone(),
                finding: finding.clone(),
                trace: locator.uri(&finding.sources.trace),
                ends: [0, 1].map(|side| locator.locate(&finding.sites[side])),
                is_new: false,
            };
            pairs.entry(race.pair()).or_default().push(race);
        }
    }
    let mut pairs = Vec::from_iter(pairs.into_values());
    for examples in &mut pairs {
        let is_undecided = examples.iter().all(|race| race.finding.undecided);
        examples.retain(|race| race.finding.undecided == is_undecided);
        examples.sort_by_key(ShownRace::freshness);
    }
    pairs.sort_by_cached_key(|examples| {
        let mut lines = examples[0].ends.each_ref().map(Located::line);
        lines.sort();
        (examples[0].finding.undecided, lines)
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
