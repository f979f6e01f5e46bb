//! How far a race, or the lack of one, can be trusted.

use super::analysis::Analysis;
use super::race::Race;
use super::words::{counted, listed, short};
use crate::predict::{Evidence, Link, Weakness, Witness};
use crate::trace::Trace;

const REPAIRED: &str = "the trace needed repair, so other races may be hidden";
const UNRECORDED: &str = "part of the program was not recorded, so races may be missing";

/// How far after a read the write of the same statement is looked for, in events of any thread.
const STATEMENT_EVENTS: usize = 64;

/// The link of a witness, unless that is a racy counter: nobody took `hits++` for synchronisation.
pub(super) fn telling_link(trace: &Trace, witness: &Witness) -> Option<Link> {
    let Evidence::Run(Some(link)) = witness.evidence() else {
        return None;
    };
    let (read, after) = (link.read, link.read.index() + 1);
    let later = trace.events_in(after..trace.len().min(after + STATEMENT_EVENTS));
    let is_counter = (later.filter(|it| it.thread == trace.thread(read)))
        .take_while(|it| trace.line(it.id) == trace.line(read))
        .any(|it| it.op.writes() && trace.variable(it.id) == trace.variable(read));
    (link.weakness != Weakness::RacyFlag || !is_counter).then_some(link)
}

impl Race {
    /// Whether two threads race on one line.
    pub fn is_same_line(&self) -> bool {
        let [first, second] = self.accesses.each_ref().map(|it| it.line());
        first == second
    }

    /// What only looked like synchronisation, if the language's rules alone make this a race.
    pub fn link(&self) -> Option<Link> {
        self.link
    }

    /// A printable sentence on why the race may be false. One that has happened is not.
    pub fn doubt(&self) -> Option<String> {
        let libraries = Vec::from_iter(self.doubts.iter().map(|it| short(it)));
        (!libraries.is_empty() && !self.is_confirmed()).then(|| {
            format!(
                "This race may be false: racelens cannot see the synchronisation inside {}, which \
                 may order the two accesses.",
                listed(&libraries)
            )
        })
    }
}

/// Why no result for `trace` can be an all-clear.
pub fn why_inexact(trace: &Trace) -> Option<&'static str> {
    match trace
        .recorded()
        .is_some_and(|it| !it.coverage.gaps.is_empty())
    {
        true => Some(UNRECORDED),
        false => (!trace.is_exact()).then_some(REPAIRED),
    }
}

/// A clause on the races that were *not* reported. `races` includes the suppressed ones.
pub fn outlook(traces: &[&Trace], races: usize, undecided: usize) -> String {
    let subject = if races == 0 {
        "no race"
    } else {
        "no other race"
    };
    caveats(traces, undecided).unwrap_or_else(|| all_clear(subject, traces))
}

/// [`outlook`] for a terminal. Scripts search for its words, so they do not vary with the count.
pub fn closing_words(traces: &[&Trace], undecided: usize) -> String {
    caveats(traces, undecided).unwrap_or_else(|| all_clear("no other race", traces))
}

/// [`closing_words`] for deadlocks.
pub fn deadlock_outlook(analyses: &[&Analysis], undecided: usize) -> String {
    let traces = Vec::from_iter(analyses.iter().map(|it| &*it.trace));
    let is_partial = analyses
        .iter()
        .any(|it| it.unsearched_lines > 0 || !it.trace.is_exact());
    let open = (undecided > 0).then(|| format!("{undecided} undecided"));
    let partial = is_partial.then(|| "others may be missing, as the warnings say".to_owned());
    match Vec::from_iter(open.into_iter().chain(partial)) {
        clauses if clauses.is_empty() => all_clear("no other deadlock", &traces),
        clauses => clauses.join("; "),
    }
}

fn all_clear(subject: &str, traces: &[&Trace]) -> String {
    let traces = if traces.len() == 1 {
        "this trace"
    } else {
        "these traces"
    };
    format!("{subject} is predictable from {traces}")
}

fn caveats(traces: &[&Trace], undecided: usize) -> Option<String> {
    let open = (undecided > 0).then(|| format!("{} undecided", counted(undecided, "line pair")));
    let mut causes = Vec::from_iter(traces.iter().filter_map(|trace| why_inexact(trace)));
    causes.sort_unstable();
    causes.dedup();
    let clauses = Vec::from_iter(open.as_deref().into_iter().chain(causes));
    (!clauses.is_empty()).then(|| clauses.join("; "))
}
