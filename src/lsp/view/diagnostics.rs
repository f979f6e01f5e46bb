//! Squiggles: one for the races of a line, however many partners it has.

use tower_lsp::lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, Range,
    Url,
};

use super::locate::Locator;
use super::race::{Seen, ShownRace};
use crate::lsp::analysis::WorkspaceResults;
use crate::report::{UNUSED_RULE, printable};
use crate::source::Freshness;

const NAMED_PARTNERS: usize = 5;
/// The most partners in `relatedInformation`, since VS Code lists all of them in its hover.
/// The code lens and `racelens/races` lead to the rest.
const LINKED_PARTNERS: usize = 20;

/// `races` are on one line, and are all proved or all undecided.
pub fn of_line(races: &[Seen<'_>]) -> (Url, Diagnostic) {
    let first = races[0];
    let ends = races.iter().flat_map(|seen| &seen.race.ends);
    let here = ends.filter(|end| end.line() == first.here().line());
    let range = here.fold(first.here().range(), |all, end| Range {
        start: all.start.min(end.range().start),
        end: all.end.max(end.range().end),
    });
    let (code, severity) = match first.race.finding.undecided {
        true => ("undecided", DiagnosticSeverity::INFORMATION),
        false => ("data-race", DiagnosticSeverity::WARNING),
    };
    let link = |seen: &Seen<'_>| DiagnosticRelatedInformation {
        location: seen.there().place.location.clone(),
        message: seen.partner().to_owned(),
    };
    let mut sentences = vec![headline(races)];
    // One sure race is enough to make the line racy.
    let doubts = races.iter().map(|seen| seen.race.finding.race.doubt());
    let doubt = Option::<Vec<_>>::from_iter(doubts).and_then(|mut all| all.pop());
    sentences.extend(doubt.map(|it| it.trim_end_matches('.').to_owned()));
    sentences.extend(caveats(races));
    let diagnostic = Diagnostic {
        related_information: Some(races.iter().take(LINKED_PARTNERS).map(link).collect()),
        ..diagnostic(range, severity, code, sentences.join(". "))
    };
    (first.here().place.location.uri.clone(), diagnostic)
}

fn headline(races: &[Seen<'_>]) -> String {
    let finding = &races[0].race.finding;
    let mut variables = Vec::from_iter(races.iter().map(|seen| seen.name()));
    variables.sort_unstable();
    variables.dedup();
    let variables = some_of(&variables);
    if let [only] = races {
        let [here, there] = [only.side, 1 - only.side].map(|side| {
            let step = &finding.race.accesses[side];
            format!("{} by {}", step.kind(), step.who())
        });
        let place = match only.here().has_line {
            true => "here".into(),
            false => format!("at {}", only.here().place.label),
        };
        let other = &only.there().place.label;
        let both = match only.race.finding.race.is_same_line() && !finding.undecided {
            true => format!("{other} races with itself ({here}, {there})"),
            false => format!("{here} {place}, {there} at {other}"),
        };
        return match finding.undecided {
            true => format!("Undecided whether {variables} races: {both}"),
            false => format!("Data race on {variables}: {both}"),
        };
    }
    let (own, others): (Vec<&Seen<'_>>, _) = races
        .iter()
        .partition(|it| it.race.finding.race.is_same_line());
    let others = others.iter().map(|it| it.there().place.label.as_str());
    let partners = Vec::from_iter(own.first().map(|_| "itself").into_iter().chain(others));
    let (count, partners) = (races.len(), some_of(&partners));
    match finding.undecided {
        true => format!("Undecided whether {variables} races with {partners}"),
        false => format!("{count} data races on {variables}, with {partners}"),
    }
}

/// What the reader should know before trusting the positions of `races`.
pub fn caveats(races: &[Seen<'_>]) -> Vec<String> {
    let ends = races.iter().flat_map(|seen| [seen.here(), seen.there()]);
    let mut caveats = Vec::new();
    let stalest = ends
        .clone()
        .min_by_key(|end| std::cmp::Reverse(end.freshness));
    let what = stalest.and_then(|end| match end.freshness {
        Freshness::Current => None,
        Freshness::FileChanged => Some(end.path.file_name()?.to_string_lossy().into_owned()),
        Freshness::LineChanged if end.line() == races[0].here().line() => Some("this line".into()),
        Freshness::LineChanged => Some(end.place.label.clone()),
    });
    if let Some(what) = what {
        let what = printable(&what);
        caveats.push(format!(
            "This may be out of date: {what} changed since the recording"
        ));
    }
    let mut unresolved = Vec::from_iter(ends.filter_map(|end| end.unresolved.as_deref()));
    unresolved.sort_unstable();
    unresolved.dedup();
    if !unresolved.is_empty() {
        caveats.push(format!(
            "{} (see [paths] in racelens.toml)",
            some_of(&unresolved)
        ));
    }
    if let [only] = races {
        caveats.extend(why_no_line(only.race));
    }
    caveats
}

/// Gives the event numbers of the accesses that point at a trace file as a whole.
fn why_no_line(race: &ShownRace) -> Option<String> {
    let ends = race.ends.iter().zip(&race.finding.race.accesses);
    let numbers = ends
        .filter(|(end, _)| !end.has_line)
        .map(|(_, step)| step.number);
    let events = match Vec::from_iter(numbers)[..] {
        [only] => format!("event {only}"),
        [first, second] => format!("events {first} and {second}"),
        _ => return None,
    };
    Some(format!(
        "The trace is binary or compressed, so it has no line for {events}; \
         `racelens convert` writes it as text"
    ))
}

/// "a", "a and b", or "a, b, c, d, e and 7 more".
pub fn some_of(names: &[&str]) -> String {
    match names {
        [] => String::new(),
        [only] => (*only).to_owned(),
        [most @ .., last] if names.len() <= NAMED_PARTNERS => {
            format!("{} and {last}", most.join(", "))
        }
        _ => {
            let (named, rest) = names.split_at(NAMED_PARTNERS);
            format!("{} and {} more", named.join(", "), rest.len())
        }
    }
}

/// The errors and warnings about traces and configuration files.
pub fn notices(
    all_results: &WorkspaceResults,
    unused_rules: Vec<Location>,
    locator: &Locator<'_>,
) -> Vec<(Url, Diagnostic)> {
    let notice = |Location { uri, range }, severity, code, text: &str| {
        let diagnostic = diagnostic(range, severity, code, printable(text).into());
        (uri, diagnostic)
    };
    let errors = all_results.problems.iter().map(|problem| {
        let at = locator.whole_line(&problem.path, problem.line.unwrap_or(1));
        notice(at, DiagnosticSeverity::ERROR, problem.code, &problem.cause)
    });
    let latest = all_results
        .traces
        .iter()
        .filter_map(|it| it.results.first());
    let warnings = latest.flat_map(|results| {
        results.analysis.warnings.iter().map(|warning| {
            let at = locator.whole_line(&results.analysis.path, 1);
            notice(
                at,
                DiagnosticSeverity::INFORMATION,
                "trace-warning",
                warning,
            )
        })
    });
    let unused = (unused_rules.into_iter())
        .map(|at| notice(at, DiagnosticSeverity::WARNING, "unused-rule", UNUSED_RULE));
    errors.chain(warnings).chain(unused).collect()
}

fn diagnostic(
    range: Range,
    severity: DiagnosticSeverity,
    code: &str,
    message: String,
) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        code: Some(NumberOrString::String(code.into())),
        source: Some("racelens".into()),
        message,
        ..Default::default()
    }
}
