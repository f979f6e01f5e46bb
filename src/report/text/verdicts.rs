//! What each trace shows, in a few lines however many traces there are.

use std::io::{self, Write};

use super::{BOLD, Page};
use crate::report::model::words::{counted, listed, printable};
use crate::report::model::{Analysis, closing_words, why_inexact, why_no_race_is_possible};
use crate::report::triage::Counts;

/// Of more traces than this, only some of those with a finding get a line of their own.
const MOST_TRACES: usize = 5;
const MOST_GAPS: usize = 3;

/// The warnings of all traces, each once. One thread is no fault in a process of a run that has
/// processes with more, such as those of a test suite.
pub fn warnings(analyses: &[&Analysis]) -> Vec<String> {
    let has_threads = analyses.iter().any(|it| it.trace.thread_count() > 1);
    let mut all: Vec<(&str, Vec<&Analysis>)> = Vec::new();
    for analysis in analyses {
        let is_excused = has_threads && is_lone_process(analysis);
        let excused = why_no_race_is_possible(&analysis.trace).filter(|_| is_excused);
        for warning in analysis
            .warnings
            .iter()
            .filter(|it| excused.as_ref() != Some(it))
        {
            match all.iter_mut().find(|it| it.0 == warning) {
                Some((_, traces)) => traces.push(analysis),
                None => all.push((warning, vec![analysis])),
            }
        }
    }
    Vec::from_iter(
        all.iter()
            .map(|(warning, traces)| format!("{}: {warning}", names(traces))),
    )
}

fn is_lone_process(analysis: &Analysis) -> bool {
    analysis.trace.recorded().is_some() && analysis.trace.thread_count() <= 1
}

/// "a.trace", "a.trace and b.trace" or "a.trace and 40 more".
fn names(analyses: &[&Analysis]) -> String {
    let name = |it: &&Analysis| printable(&it.path.to_string_lossy()).into_owned();
    match analyses {
        [first, rest @ ..] if rest.len() > 1 => format!("{} and {} more", name(first), rest.len()),
        _ => listed(&Vec::from_iter(analyses.iter().map(name))),
    }
}

impl Page<'_> {
    pub(super) fn write_verdicts(&self, out: &mut impl Write) -> io::Result<()> {
        let all = self
            .analyses
            .iter()
            .copied()
            .zip(self.report.counts.iter().copied());
        let is_folded =
            |it: &Analysis| self.analyses.len() > 1 && !self.show.all && is_lone_process(it);
        let (lone, mut listed): (Vec<_>, Vec<_>) = all.partition(|it| is_folded(it.0));
        let mut rest = Vec::new();
        if listed.len() > self.show.most(MOST_TRACES) {
            listed.sort_by_key(|(_, counts)| (counts.reported == 0, counts.undecided == 0));
            let telling = listed
                .iter()
                .filter(|it| it.1.reported + it.1.undecided > 0);
            rest = listed.split_off(telling.count().min(MOST_TRACES));
        }
        if self.analyses.len() > 1 {
            let races = counted(self.report.races.len(), "distinct race");
            let traces = counted(self.analyses.len(), "trace");
            writeln!(out, "{BOLD}{races} in {traces}{BOLD:#}")?;
        }
        for &(analysis, counts) in &listed {
            writeln!(out, "{}", verdict(analysis, counts))?;
        }
        if !rest.is_empty() {
            writeln!(out, "{}", joint_verdict(&rest))?;
        }
        if !lone.is_empty() {
            let lone = Vec::from_iter(lone.iter().map(|it| it.0));
            let caveat = lone.iter().find_map(|it| why_inexact(&it.trace));
            writeln!(
                out,
                "{BOLD}{}{BOLD:#}: only one thread, and so no race to show{}",
                names(&lone),
                caveat.map_or(String::new(), |it| format!("; {it}"))
            )?;
        }
        self.write_deadlock_verdict(out)?;
        self.write_gaps(out)
    }

    /// The warnings have long scrolled away, and went to another stream, so the causes are repeated.
    fn write_gaps(&self, out: &mut impl Write) -> io::Result<()> {
        let recorded = self.analyses.iter().filter_map(|it| it.trace.recorded());
        let mut causes = Vec::new();
        for gap in recorded.flat_map(|it| &it.coverage.gaps) {
            let cause = gap.split("; ").next().unwrap_or(gap);
            causes.extend((!causes.contains(&cause)).then_some(cause));
        }
        let most = self.show.most(MOST_GAPS);
        for cause in causes.iter().take(most) {
            writeln!(out, "{BOLD}not checked{BOLD:#}: {}", printable(cause))?;
        }
        match causes.len().saturating_sub(most) {
            0 => Ok(()),
            more => writeln!(
                out,
                "{BOLD}not checked{BOLD:#}: see {}",
                counted(more, "more warning")
            ),
        }
    }
}

fn verdict(analysis: &Analysis, counts: Counts) -> String {
    let (trace, path) = (&*analysis.trace, names(&[analysis]));
    let races = match counts.suppressed {
        0 => counted(counts.reported, "race"),
        suppressed => format!(
            "{} and {suppressed} suppressed",
            counted(counts.reported, "race")
        ),
    };
    let found = why_no_race_is_possible(trace).unwrap_or_else(|| {
        let events = counted(trace.event_count() as usize, "event");
        format!(
            "{races} in {events} of {}",
            counted(trace.thread_count(), "thread")
        )
    });
    format!(
        "{BOLD}{path}{BOLD:#}: {found}; {}",
        closing_words(&[trace], counts.undecided)
    )
}

fn joint_verdict(all: &[(&Analysis, Counts)]) -> String {
    let analyses = Vec::from_iter(all.iter().map(|it| it.0));
    let traces = Vec::from_iter(analyses.iter().map(|it| &*it.trace));
    let found = match all.iter().filter(|it| it.1.reported > 0).count() {
        0 => "0 races".into(),
        racy => format!("races in {racy} of them"),
    };
    let outlook = closing_words(&traces, all.iter().map(|it| it.1.undecided).sum());
    format!("{BOLD}{}{BOLD:#}: {found}; {outlook}", names(&analyses))
}
