//! Says what was recorded, in a few lines however many processes there were.

use std::collections::BTreeSet;
use std::path::Path;

use super::record::Warnings;
use crate::cli::console;
use crate::record::Recording;
use crate::report::counted;

/// Of more traces or warnings than this, the rest are only counted.
const SHOWN: usize = 8;

pub fn print(recording: &Recording, here: &Path, stored: Warnings) {
    // The name of an incomplete trace is always worth a line.
    let (mut alone, mut listed): (Vec<_>, Vec<_>) =
        (recording.traces.iter()).partition(|(_, it)| it.threads <= 1 && it.complete);
    if alone.len() == 1 && listed.is_empty() {
        listed.append(&mut alone);
    }
    let shown = if listed.len() > SHOWN {
        SHOWN - 1
    } else {
        SHOWN
    };
    for (path, summary) in listed.iter().take(shown) {
        let path = path.strip_prefix(here).unwrap_or(path).display();
        let (threads, accesses) = (counted(summary.threads, "thread"), summary.accesses);
        let plural = if accesses == 1 { "" } else { "es" };
        let message = format!("{path} ({threads}, {accesses} access{plural})");
        console::answer("recorded", message);
    }
    if let more @ 1.. = listed.len().saturating_sub(shown) {
        console::answer("recorded", format!("{more} more processes with threads"));
    }
    if !alone.is_empty() {
        let plural = if alone.len() == 1 { "" } else { "es" };
        let message = format!("{} process{plural} that started no thread", alone.len());
        console::answer("recorded", message);
    }

    let summaries = recording.traces.iter().map(|it| &it.1);
    let summaries = summaries.filter(|it| it.complete && stored == Warnings::Print);
    let stored = BTreeSet::from_iter(summaries.flat_map(|it| &it.warnings));
    let own = BTreeSet::from_iter(&recording.warnings);
    for (warnings, rest) in [
        (&own - &stored, "about other programs"),
        (stored, "which `racelens check` shows"),
    ] {
        warnings.iter().take(SHOWN).for_each(console::warning);
        if let more @ 1.. = warnings.len().saturating_sub(SHOWN) {
            console::warning(format!("and {more} more, {rest}"));
        }
    }
}
