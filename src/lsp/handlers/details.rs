//! `racelens/details`: a race's evidence, hint and call stacks, with places that a client can open.

use super::server::Server;
use crate::lsp::editor::protocol::{Details, Frame, Stack};
use crate::lsp::view::{ShownRace, View};
use crate::report::{Role, Row, Step};

const UNDECIDED: &str =
    "Undecided: the search ran out of effort before it could prove or refute this race.";

pub fn describe(race: &ShownRace, view: &View, server: &Server) -> Details {
    let (finding, locator) = (&race.finding, view.locator(&server.editor));
    let frame = |text: &str, step: Option<&Step>, folded| {
        let place = step.map(|step| locator.locate(&finding.site(step)).place);
        Frame {
            text: text.into(),
            label: place
                .as_ref()
                .map(|it| it.label.clone())
                .unwrap_or_default(),
            location: place.filter(|it| it.in_source).map(|it| it.location),
            folded,
        }
    };
    let stacks = finding.details().stacks.iter().map(|stack| Stack {
        kind: stack.kind.name(),
        title: stack.title.clone(),
        frames: Vec::from_iter(
            (stack.calls.iter()).map(|it| frame(&it.text, it.step.as_ref(), it.folded)),
        ),
    });
    let explanation = finding.explanation();
    let rows = explanation.iter().flat_map(|it| &it.rows);
    let link = rows.filter_map(|row| match row {
        Row::Step {
            step,
            role: Role::Link,
            ..
        } => Some(Stack {
            kind: "link",
            title: format!("{} by {}", step.action(), step.who()),
            frames: vec![frame("", Some(step), 0)],
        }),
        _ => None,
    });
    let why_undecided = finding.defect.as_deadlock().and_then(|it| it.why_undecided);
    let undecided = why_undecided.map_or(UNDECIDED.into(), |why| format!("Undecided: {why}."));
    Details {
        evidence: explanation.map_or(undecided, |it| it.reason.clone()),
        hint: finding.details().hint.clone(),
        stacks: stacks.chain(link).collect(),
    }
}
