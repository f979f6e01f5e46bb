//! The traces' warnings, as the race list shows them.

use std::collections::HashMap;

use crate::lsp::analysis::WorkspaceResults;
use crate::lsp::editor::protocol::BlindSpot;
use crate::report::printable;

/// Each warning once. A warning says what was not seen and then, after "; ", what to do about it.
pub fn of(all_results: &WorkspaceResults) -> Vec<BlindSpot> {
    let (mut spots, mut known) = (Vec::new(), HashMap::new());
    for trace in &all_results.traces {
        let latest = trace.results.first();
        for warning in latest.iter().flat_map(|it| &it.analysis.warnings) {
            let at = *known.entry(warning).or_insert_with(|| {
                let (message, remedy) = warning.split_once("; ").unwrap_or((warning, ""));
                spots.push(BlindSpot {
                    message: printable(message).into(),
                    remedy: printable(remedy).into(),
                    traces: Vec::new(),
                });
                spots.len() - 1
            });
            spots[at].traces.push(printable(&trace.name).into());
        }
    }
    spots
}
