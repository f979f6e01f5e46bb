//! What the diagnostic of a racing or blocked line says.

use super::race::{Seen, ShownRace};
use crate::lsp::analysis::some_of;
use crate::lsp::editor::protocol::Kind;
use crate::report::{counted, grouped, printable};
use crate::source::Freshness;

/// A longer cycle is told only this far. Its related information has more.
const TOLD_WAITS: usize = 4;

/// `races` are on one line and of one kind, and are all proved or all undecided.
pub fn of_line(races: &[Seen<'_>]) -> String {
    let mut sentences = vec![match races[0].kind() {
        Kind::Race => race_headline(races),
        Kind::Deadlock => deadlock_headline(races),
    }];
    sentences.extend(outcomes(races));
    // One sure race is enough to make the line racy.
    let doubts = races.iter().map(|seen| seen.race.finding.defect.doubt());
    sentences.extend(Option::<Vec<_>>::from_iter(doubts).and_then(|mut all| all.pop()));
    sentences.extend(caveats(races));
    Vec::from_iter(sentences.iter().map(|it| it.trim_end_matches('.'))).join(". ")
}

fn race_headline(races: &[Seen<'_>]) -> String {
    let (finding, variables) = (&races[0].race.finding, names(races));
    if let [only] = races {
        let [here, there] = [only.side, only.other_side()].map(|side| {
            let step = finding.step(side);
            format!("{} by {}", step.kind(), step.who())
        });
        let other = &only.there().place.label;
        let both = match finding.defect.is_same_line() && !finding.undecided {
            true => format!("{other} races with itself ({here}, {there})"),
            false => format!("{here} {}, {there} at {other}", place(*only)),
        };
        return match finding.undecided {
            true => format!("Undecided whether {variables} races: {both}"),
            false => format!("Data race on {variables}: {both}"),
        };
    }
    let (count, partners) = (races.len(), partners(races));
    match finding.undecided {
        true => format!("Undecided whether {variables} races with {partners}"),
        false => format!("{count} data races on {variables}, with {partners}"),
    }
}

fn deadlock_headline(deadlocks: &[Seen<'_>]) -> String {
    let (first, finding) = (deadlocks[0], &deadlocks[0].race.finding);
    let lead = match (deadlocks.len(), finding.undecided) {
        (1, false) => "Deadlock".into(),
        (1, true) => "Undecided deadlock".into(),
        (count, false) => counted(count, "deadlock"),
        (count, true) => counted(count, "undecided deadlock"),
    };
    let here = format!("{} {}", finding.descriptions[first.side], place(first));
    if deadlocks.len() > 1 {
        return format!("{lead}, with {}: {here}", partners(deadlocks));
    }
    let mut waits = vec![here];
    waits.extend(first.round().skip(1).take(TOLD_WAITS - 1).map(|side| {
        let label = &first.race.ends[side].place.label;
        format!("{} at {label}", finding.descriptions[side])
    }));
    let untold = finding.sites.len() - waits.len();
    waits.extend((untold > 0).then(|| format!("and {}", counted(untold, "more thread"))));
    format!("{lead}: {}", waits.join("; "))
}

fn place(seen: Seen<'_>) -> String {
    match seen.here().has_line {
        true => "here".into(),
        false => format!("at {}", seen.here().place.label),
    }
}

fn names(races: &[Seen<'_>]) -> String {
    let mut names = Vec::from_iter(races.iter().map(|seen| seen.name()));
    names.sort_unstable();
    names.dedup();
    some_of(&names)
}

fn partners(races: &[Seen<'_>]) -> String {
    let (own, others): (Vec<&Seen<'_>>, _) =
        (races.iter()).partition(|it| it.race.finding.defect.is_same_line());
    let others = others.iter().map(|it| it.there().place.label.as_str());
    let own = own.first().map(|_| "itself");
    some_of(&Vec::from_iter(own.into_iter().chain(others)))
}

/// What came of `racelens confirm`: in full for one race, and as counts for several.
fn outcomes(races: &[Seen<'_>]) -> Option<String> {
    if let [only] = races {
        return only.race.confirmation().map(|it| it.text);
    }
    let mut labels = Vec::from_iter(
        races
            .iter()
            .filter_map(|it| Some(it.race.confirmation()?.label)),
    );
    labels.sort_unstable();
    let alike = labels.chunk_by(|a, b| a == b);
    let counts = Vec::from_iter(alike.map(|it| format!("{} {}", grouped(it.len() as u64), it[0])));
    (!counts.is_empty()).then(|| counts.join(", "))
}

/// What the reader should know before trusting the positions of `races`.
pub fn caveats(races: &[Seen<'_>]) -> Vec<String> {
    let ends = races.iter().flat_map(|seen| seen.places());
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
    let ends = race.ends.iter().zip(&*race.finding.sites);
    let numbers = ends
        .filter(|(end, _)| !end.has_line)
        .map(|(_, site)| site.step.number.to_string());
    let events = match &Vec::from_iter(numbers)[..] {
        [] => return None,
        [only] => format!("event {only}"),
        several => format!("events {}", some_of(several)),
    };
    Some(format!(
        "The trace is binary or compressed, so it has no line for {events}; \
         `racelens convert` writes it as text"
    ))
}
