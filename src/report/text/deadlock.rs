//! One deadlock as a diagnostic: the blocked lines, what to do, the stacks, the schedule.

use annotate_snippets::{Group, Level, Renderer};

use super::diagnostic::{STALE, remark, schedule, snippets, stacks, steering};
use super::sources::{Quote, Sources};
use crate::report::explain::{Details, Explanation, MOST_WAITS};
use crate::report::model::words::{counted, listed, printable};
use crate::report::model::{Analysis, Deadlock};

/// `deadlock` is proved.
pub(super) fn render(analysis: &Analysis, deadlock: &Deadlock, sources: &mut Sources) -> String {
    let explanation = Explanation::of_deadlock(&analysis.trace, deadlock);
    let explanation = explanation.expect("a proved deadlock has a witness");
    let details = Details::of_deadlock(&analysis.trace, deadlock);

    let (mut quoted, mut notes, mut lacks_source) = (Vec::new(), Vec::new(), false);
    for wait in deadlock.waits.iter().take(MOST_WAITS) {
        let quote = sources.quote(analysis, &wait.step);
        lacks_source |= quote.is_none();
        match quote.or_else(|| Quote::of_trace(analysis, &wait.step)) {
            Some(quote) => quoted.push((quote, wait.describe())),
            None => {
                let (number, trace) = (wait.step.number, analysis.path.to_string_lossy());
                let trace = printable(&trace);
                notes.push(format!("event {number} of {trace}: {}", wait.describe()));
            }
        }
    }
    if let more @ 1.. = deadlock.waits.len().saturating_sub(MOST_WAITS) {
        let (more, places) = (
            counted(more, "more thread"),
            places(analysis, deadlock, sources),
        );
        notes.push(format!("the cycle has {more}, and blocks {places}"));
    }
    let mut title = format!("deadlock on {}", deadlock.name());
    if lacks_source {
        title += &format!(" {}", places(analysis, deadlock, sources));
    }
    if deadlock.waits.len() == 1 {
        title += ": the thread waits for itself";
    }
    let is_stale = quoted.iter().any(|it| it.0.is_stale);
    let hint = details.hint.iter();
    let group = Group::with_title(Level::WARNING.primary_title(title).id(&deadlock.id))
        .elements(snippets(quoted.into_iter()))
        .elements(notes.into_iter().map(|it| Level::NOTE.message(it)))
        .elements(is_stale.then(|| remark(Level::WARNING, "out of date", STALE)))
        .element(remark(Level::NOTE, deadlock.verdict(), &explanation.cause))
        .elements(steering(deadlock.outcome.as_ref(), &deadlock.crashes))
        .elements(
            deadlock
                .doubt()
                .map(|it| remark(Level::WARNING, "doubt", &it)),
        )
        .elements(hint.map(|it| remark(Level::HELP, "hint", it)));

    let mut parts = vec![Renderer::styled().render(&[group])];
    // Without call stacks, the schedule tells where the locks were taken.
    if deadlock.happened || deadlock.waits.iter().any(|it| !it.stack.is_empty()) {
        parts.push(stacks(analysis, &details.stacks, sources));
    }
    if !deadlock.happened {
        parts.push(schedule(analysis, &explanation, "deadlock", sources));
        let command = deadlock.witness_command(&analysis.path);
        parts.push(format!("  `{command}` prints every step"));
    }
    parts.retain(|it| !it.is_empty());
    parts.join("\n\n")
}

/// "at a.c:2 and a.c:7".
pub(super) fn places(analysis: &Analysis, deadlock: &Deadlock, sources: &mut Sources) -> String {
    let waits = deadlock.waits_by_line().into_iter();
    let labels = Vec::from_iter(waits.map(|it| sources.label(analysis, &it.step)));
    format!("at {}", listed(&labels))
}
