//! All that a report lists: the races that M2 predicts, and those of the language's own rules.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::findings::{Findings, Hidden, Partial, Proof};
use super::line_pairs::predicted;
use super::proof_table::lines;
use crate::control::{Cancelled, Control};
use crate::predict::decision::Options;
use crate::predict::index::Index;
use crate::predict::language;
use crate::trace::{EventId, Trace};

/// Decides every pair of source lines. An example has a `hidden` access only if the two lines race
/// in no other way. Of two equally good examples, the one with a schedule is taken.
/// `keep` gets the trace's index, for a search for deadlocks.
pub fn races<'a>(
    trace: &'a Trace,
    options: &Options,
    control: &'a Control,
    partial: Option<Partial>,
    hidden: Hidden,
    keep: Option<&mut Option<Index<'a>>>,
) -> Result<Findings, Cancelled> {
    let mut index = Index::new(trace, control)?;
    let mut findings = predicted(&mut index, options, partial, hidden)?;
    match keep {
        Some(kept) => *kept = Some(index),
        None => drop(index),
    }
    if trace.strengths().is_none() {
        return Ok(findings);
    }
    let lines_of = |a: EventId, b: EventId| lines(trace.line(a), trace.line(b));
    let mut is_hidden = |a, b| hidden(a) || hidden(b);
    let proved = findings.races.iter().map(|it| (it.first, it.second));
    let proved = FxHashMap::from_iter(proved.map(|(a, b)| (lines_of(a, b), is_hidden(a, b))));
    let open = findings
        .undecided
        .iter()
        .filter(|&&(a, b)| !is_hidden(a, b));
    let open = FxHashSet::from_iter(open.map(|&(a, b)| lines_of(a, b)));
    let pairs = language::line_pairs(trace, control, hidden, |a, b, is_hidden| {
        match proved.get(&lines(a, b)) {
            Some(&known_is_hidden) => known_is_hidden && !is_hidden,
            None => !(is_hidden && open.contains(&lines(a, b))),
        }
    })?;

    let found = FxHashSet::from_iter(pairs.iter().map(|&[a, b]| lines_of(a, b)));
    (findings.races).retain(|it| !found.contains(&lines_of(it.first, it.second)));
    (findings.undecided).retain(|&(a, b)| !found.contains(&lines_of(a, b)));
    let witnesses = language::witnesses(trace, &pairs, control)?;
    for ([first, second], witness) in pairs.into_iter().zip(witnesses) {
        match witness.map(Arc::new) {
            Some(witness) => findings.races.push(Proof {
                first,
                second,
                witness,
            }),
            None => {
                findings.undecided.push((first, second));
                findings.rejected += 1;
            }
        }
    }
    findings.races.sort_by_key(|it| (it.first, it.second));
    findings.undecided.sort_unstable();
    Ok(findings)
}
