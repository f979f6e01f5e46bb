//! The witness of a race, as data for a panel and as a document.

use std::io;

use tower_lsp::lsp_types::{Location, Position, Range};

use super::details;
use super::server::Server;
use super::witness_files::LinkedStep;
use crate::lsp::editor::protocol::{self, Section, Witness};
use crate::lsp::view::{Seen, ShownRace, View};
use crate::report::{Document, Origin, Role, Row, Step, printable, short};
use crate::trace::{EventId, Trace};

const NAME_CHARS: usize = 40;

/// `None` if the pair is undecided.
pub fn describe(race: &ShownRace, view: &View, server: &Server) -> Option<Witness> {
    let finding = &race.finding;
    let explanation = finding.explanation()?;
    let locator = view.locator(&server.editor);
    let racing = finding.sites.iter().map(|site| &site.step);
    let mut threads = Vec::from_iter(racing.clone().map(|step| short(&step.thread)));
    let mut thread_labels = Vec::from_iter(racing.map(Step::who));
    let row = |row: &Row| match row {
        Row::Fold(fold) => protocol::Row::Fold {
            count: fold.count,
            text: fold.text(),
        },
        Row::Step {
            step,
            position,
            role,
            note,
        } => {
            let thread = short(&step.thread);
            if !threads.contains(&thread) {
                threads.push(thread.clone());
                thread_labels.push(step.who());
            }
            let located = locator.locate(&finding.site(step));
            protocol::Row::Step(Box::new(protocol::Step {
                thread,
                op: step.op.spelling(),
                target: short(&step.target),
                text: step.action(),
                note: note.clone(),
                role: role_name(*role),
                recorded: step.number,
                predicted: *position,
                name: short(&step.name),
                code: printable(&located.code).into(),
                place: located.place,
            }))
        }
    };
    let rows = explanation.rows.iter().map(row).collect();
    Some(Witness {
        race: race.describe(0),
        length: explanation.length,
        threads,
        rows,
        sections: sections(&finding.trace, finding.defect.witness()?, &explanation.rows),
        reason: explanation.reason.clone(),
        thread_labels,
        details: details::describe(race, view, server),
        needs_schedule: explanation.needs_schedule(),
    })
}

fn role_name(role: Role) -> &'static str {
    match role {
        Role::Race => "race",
        Role::Link => "link",
        Role::Reordered => "reordered",
        Role::LeftOut => "leftOut",
        Role::Held => "held",
        Role::Fork => "fork",
        Role::Context => "context",
    }
}

fn sections(trace: &Trace, witness: &crate::predict::Witness, rows: &[Row]) -> Vec<Section> {
    let steps = rows.iter().enumerate().filter_map(|(at, row)| match row {
        // A blocked acquire never begins its critical section.
        Row::Step { step, role, .. } if *role != Role::Race => Some((at, step)),
        _ => None,
    });
    let section = |(from, acquire): (usize, &Step)| {
        let section = trace.sections().since(acquire.event).next();
        let section = section.filter(|section| section.acquire == acquire.event)?;
        let row_of = |release: EventId| {
            let shown = steps.clone().find(|(_, step)| step.event == release);
            let shown = shown.filter(|_| {
                witness.contains(trace, release) == witness.contains(trace, acquire.event)
            });
            let folded = || fold_with(trace, witness, rows, release);
            shown.map(|(at, _)| at).or_else(folded)
        };
        Some(Section {
            thread: short(&acquire.thread),
            lock: short(&acquire.target),
            name: short(&acquire.name),
            shared: section.shared,
            from,
            to: section.release.and_then(row_of),
            recorded_release: section.release.map(|release| trace.number(release)),
        })
    };
    steps.clone().filter_map(section).collect()
}

/// The index of the row that shows `event` or folds it away, if the witness runs it.
fn fold_with(
    trace: &Trace,
    witness: &crate::predict::Witness,
    rows: &[Row],
    event: EventId,
) -> Option<usize> {
    if !witness.contains(trace, event) {
        return None;
    }
    let mut before = match event.index() < witness.prefix() {
        true => event.index(),
        false => {
            witness.prefix()
                + witness
                    .steps_after_prefix(trace)
                    .position(|it| it == event)?
        }
    };
    rows.iter().position(|row| {
        let count = match row {
            Row::Fold(fold) => fold.count,
            Row::Step { .. } => 1,
        };
        let is_here = before < count;
        before = before.saturating_sub(count);
        is_here
    })
}

/// Where the steps of a race are now.
pub fn origins<'a>(
    race: &'a ShownRace,
    view: &'a View,
    server: &'a Server,
) -> impl Fn(&Step) -> Origin + 'a {
    let locator = view.locator(&server.editor);
    move |step| {
        let located = locator.locate(&race.finding.site(step));
        let Position { line, character } = located.range().start;
        let mut link = located.path.display().to_string();
        if located.has_line {
            link += &format!(":{}:{}", line + 1, character + 1);
        }
        Origin {
            label: located.place.label,
            link: printable(&link).into(),
            code: located.code,
        }
    }
}

/// Writes the witness document, and returns the place in it of the access that `seen` looks from.
/// `None` if the pair is undecided.
pub fn write_document(
    seen: Seen<'_>,
    view: &View,
    server: &Server,
) -> Option<io::Result<Location>> {
    let finding = &seen.race.finding;
    let locator = view.locator(&server.editor);
    let origin = origins(seen.race, view, server);
    let trace = (&*finding.sources.trace, &*finding.trace);
    let explanation = finding.explanation()?;
    let Document { lines, links } =
        (finding.defect).document(trace, (explanation, finding.details()), origin);

    let encoding = server.editor.abilities().encoding;
    let linked = links.into_iter().map(|(step, index, bytes)| LinkedStep {
        link: encoding.range(index, &lines[index], bytes),
        site: finding.site(&step),
    });
    let steps = Vec::from_iter(linked);
    let access = finding.step(seen.side);
    let racing = steps.iter().find(|step| step.site.step == *access);
    let start = Position::new(racing.map_or(0, |step| step.link.start.line), 0);

    let variable = String::from_iter(finding.name.chars().take(NAME_CHARS));
    let name = format!("{variable}-{}", seen.race.id);
    let written = server
        .witnesses
        .write(&name, &(lines.join("\n") + "\n"), steps);
    Some(written.map(|path| Location::new(locator.uri(&path), Range::new(start, start))))
}
