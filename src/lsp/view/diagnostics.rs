//! Squiggles: one for the races of a line and one for its deadlocks, however many there are.

use tower_lsp::lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, Range,
    Url,
};

use super::locate::{Located, Locator};
use super::messages;
use super::race::Seen;
use crate::lsp::analysis::WorkspaceResults;
use crate::lsp::editor::protocol::Kind;
use crate::report::{UNUSED_RULE, printable};

/// The most partners in `relatedInformation`, since VS Code lists all of them in its hover.
/// The code lens and `racelens/races` lead to the rest.
const LINKED_PARTNERS: usize = 20;

/// `races` are on one line and of one kind, and are all proved or all undecided.
pub fn of_line(races: &[Seen<'_>]) -> (Url, Diagnostic) {
    let first = races[0];
    let ends = races.iter().flat_map(|seen| &seen.race.ends);
    let here = ends.filter(|end| end.line() == first.here().line());
    let range = here.fold(first.here().range(), |all, end| Range {
        start: all.start.min(end.range().start),
        end: all.end.max(end.range().end),
    });
    let (code, severity) = match first.kind() {
        _ if first.race.finding.undecided => ("undecided", DiagnosticSeverity::INFORMATION),
        Kind::Race => ("data-race", DiagnosticSeverity::WARNING),
        Kind::Deadlock => ("deadlock", DiagnosticSeverity::WARNING),
    };
    let others = races.iter().flat_map(|&seen| {
        let (ends, descriptions) = (&seen.race.ends, &seen.race.finding.descriptions);
        (seen.round().skip(1)).map(move |side| link(&ends[side], descriptions[side].clone()))
    });
    let diagnostic = Diagnostic {
        related_information: Some(others.take(LINKED_PARTNERS).collect()),
        ..diagnostic(range, severity, code, messages::of_line(races))
    };
    (first.here().place.location.uri.clone(), diagnostic)
}

fn link(to: &Located, message: String) -> DiagnosticRelatedInformation {
    let location = to.place.location.clone();
    DiagnosticRelatedInformation { location, message }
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
        let steering = results.fault.iter().chain(&results.crashes);
        (results.analysis.warnings.iter().chain(steering)).map(|warning| {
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
