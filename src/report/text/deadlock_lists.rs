//! Many deadlocks: a few in full, and the rest a line each.

use std::collections::{BTreeSet, HashSet};
use std::io::{self, Write};

use super::deadlock::{places, render};
use super::summary::{tally, why_suppressed};
use super::{BOLD, Page};
use crate::report::group::without_indices;
use crate::report::model::deadlock_outlook;
use crate::report::model::words::{aligned, counted, printable};
use crate::report::triage::DeadlockEntry;

const MOST_IN_FULL: usize = 5;
const MOST_LISTED: usize = 20;
const MOST_SUSPECTS: usize = 3;
const MOST_UNDECIDED: usize = 5;

impl<'a> Page<'a> {
    /// One wrong order of two locks gives a deadlock with every line that has the right one, so
    /// the first of each set of locks stands for the others.
    fn deadlocks_in_full(&self) -> Vec<&'a DeadlockEntry> {
        let mut seen = HashSet::new();
        let is_first = |entry: &&DeadlockEntry| {
            let waits = entry.deadlock.waits.iter();
            let locks = BTreeSet::from_iter(waits.map(|it| without_indices(&it.step.name)));
            seen.insert(locks) || self.show.all
        };
        let firsts = self.report.deadlocks.reported.iter().filter(is_first);
        firsts.take(self.show.most(MOST_IN_FULL)).collect()
    }

    pub(super) fn write_deadlocks(&mut self, out: &mut impl Write) -> io::Result<()> {
        for entry in self.deadlocks_in_full() {
            let analysis = self.analyses[entry.trace];
            writeln!(
                out,
                "{}\n",
                render(analysis, &entry.deadlock, &mut self.sources)
            )?;
        }
        Ok(())
    }

    pub(super) fn write_deadlock_list(&mut self, out: &mut impl Write) -> io::Result<()> {
        let all = &self.report.deadlocks.reported;
        if all.len() < 2 {
            return Ok(());
        }
        let outcomes = tally(all.iter().map(|it| &it.deadlock.outcome));
        let outcomes = outcomes.map_or(String::new(), |it| format!(": {it}"));
        let count = counted(all.len(), "deadlock");
        writeln!(out, "{BOLD}{count}{BOLD:#}{outcomes}")?;
        let rows = Vec::from_iter(all.iter().take(self.show.most(MOST_LISTED)).map(|entry| {
            let deadlock = &entry.deadlock;
            let mut about = places(self.analyses[entry.trace], deadlock, &mut self.sources);
            about.extend(deadlock.happened.then_some(" (the run ended in it)"));
            about.extend(
                deadlock
                    .outcome
                    .as_ref()
                    .map(|it| format!(" ({})", it.label())),
            );
            about.extend(deadlock.doubt().map(|_| " (may be false)"));
            [format!("[{}]", deadlock.id), deadlock.name(), about]
        }));
        for line in aligned(&rows) {
            writeln!(out, "  {line}")?;
        }
        if let more @ 1.. = all.len() - rows.len() {
            writeln!(out, "  … and {}", counted(more, "more deadlock"))?;
        }
        if self.deadlocks_in_full().len() < all.len() {
            let help = "--all shows every deadlock in full, and --race ID one of them";
            writeln!(out, "{BOLD}help{BOLD:#}: {help}")?;
        }
        writeln!(out)
    }

    /// ThreadSanitizer reports these cycles, so they must not vanish without a word.
    pub(super) fn write_suspected_deadlocks(&mut self, out: &mut impl Write) -> io::Result<()> {
        let (all, most) = (
            &self.report.suspected_deadlocks,
            self.show.most(MOST_SUSPECTS),
        );
        for DeadlockEntry {
            trace, deadlock, ..
        } in all.iter().take(most)
        {
            let places = places(self.analyses[*trace], deadlock, &mut self.sources);
            writeln!(
                out,
                "{BOLD}note{BOLD:#}: {} are nested in a circle {places}",
                deadlock.name()
            )?;
        }
        if let more @ 1.. = all.len().saturating_sub(most) {
            writeln!(
                out,
                "{BOLD}note{BOLD:#}: … and {more} more, which --all lists"
            )?;
        }
        if !all.is_empty() {
            let recorded = |it: &DeadlockEntry| self.analyses[it.trace].trace.recorded();
            let advice = match all
                .iter()
                .all(|it| recorded(it).is_some_and(|it| it.is_java()))
            {
                true => "with other values they may deadlock",
                false => "`racelens run --explore` tests that",
            };
            writeln!(
                out,
                "{BOLD}note{BOLD:#}: only what the threads read kept them apart there; {advice}"
            )?;
        }
        Ok(())
    }

    /// One line for all traces, after those on their races.
    pub(super) fn write_deadlock_verdict(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.report.seeks_deadlocks {
            return Ok(());
        }
        let all = &self.report.deadlocks;
        let suppressed = match all.suppressed.len() {
            0 => String::new(),
            count => format!(" and {count} suppressed"),
        };
        let (count, outlook) = (
            counted(all.reported.len(), "deadlock"),
            deadlock_outlook(self.analyses, all.undecided.len()),
        );
        writeln!(out, "{BOLD}{count}{BOLD:#}{suppressed}; {outlook}")
    }

    /// Lists them if asked to, and otherwise says how to ask.
    pub(super) fn write_suppressed_deadlocks(&mut self, out: &mut impl Write) -> io::Result<()> {
        let suppressed = &self.report.deadlocks.suppressed;
        let count = counted(suppressed.len(), "deadlock");
        if suppressed.is_empty() {
            return Ok(());
        } else if !self.show.suppressed {
            return writeln!(
                out,
                "{BOLD}note{BOLD:#}: {count} suppressed; see --show-suppressed"
            );
        }
        writeln!(out, "{BOLD}{count} suppressed{BOLD:#}")?;
        for entry in suppressed {
            let (deadlock, why) = (&entry.deadlock, why_suppressed(&entry.suppression));
            let places = places(self.analyses[entry.trace], deadlock, &mut self.sources);
            writeln!(
                out,
                "  [{}] {} {places}, {why}",
                deadlock.id,
                deadlock.name()
            )?;
        }
        writeln!(out)
    }

    pub(super) fn write_undecided_deadlocks(&mut self, out: &mut impl Write) -> io::Result<()> {
        let (all, most) = (
            &self.report.deadlocks.undecided,
            self.show.most(MOST_UNDECIDED),
        );
        if all.is_empty() {
            return Ok(());
        }
        writeln!(
            out,
            "\n{BOLD}undecided deadlocks{BOLD:#}: neither proved nor refuted"
        )?;
        for DeadlockEntry {
            trace, deadlock, ..
        } in all.iter().take(most)
        {
            let analysis = self.analyses[*trace];
            writeln!(
                out,
                "  {} {} (in {}): {}",
                deadlock.name(),
                places(analysis, deadlock, &mut self.sources),
                printable(&analysis.path.to_string_lossy()),
                deadlock.why_undecided.unwrap_or_default(),
            )?;
        }
        match all.len().saturating_sub(most) {
            0 => Ok(()),
            more => writeln!(out, "  … and {more} more, which --all lists"),
        }
    }
}
