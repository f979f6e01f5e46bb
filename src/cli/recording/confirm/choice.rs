//! Which races and deadlocks are to be confirmed.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, bail};

use super::target::{Accesses, Target};
use crate::cli::project::Project;
use crate::cli::recording::args::Confirm;
use crate::cli::{check, console};
use crate::report::{Analysis, Found, Outcomes, Triage, can_confirm, merge};
use crate::trace::Reading;
use crate::workspace::DEADLOCK_ID_PREFIX;

/// What the ids name, or else all that `check` reports. Also the outcomes, by the index of the trace.
pub fn choose(
    args: &Confirm,
    project: &Project,
) -> anyhow::Result<(Vec<Target>, BTreeMap<usize, Outcomes>)> {
    let (workspace, ids) = (&project.workspace, &args.ids);
    let reading = Reading {
        deadlocks: match ids.is_empty() {
            true => args.deadlocks || workspace.deadlocks() && !args.no_deadlocks,
            false => ids.iter().any(|id| id.starts_with(DEADLOCK_ID_PREFIX)),
        },
        ..Reading::default()
    };
    let analyses = check::analyses(project, &project.traces(&args.traces)?, reading)?;
    let analyses = Vec::from_iter(analyses.iter());
    let report = merge(&analyses, &mut Triage::new(workspace.rules(), None));
    let named = (ids.iter()).map(|id| report.find(id).map_err(anyhow::Error::msg));
    let mut chosen: Vec<Found> = named.collect::<Result<_, _>>()?;
    if ids.is_empty() {
        chosen.extend(report.races.iter().map(Found::Race));
        chosen.extend(report.deadlocks.reported.iter().map(Found::Deadlock));
    }

    let (mut targets, mut refusals) = (Vec::<Target>::new(), BTreeSet::new());
    let mut accesses = BTreeMap::new();
    for found in chosen {
        let (number, id) = match found {
            Found::Race(entry) => (entry.trace, &entry.race.id),
            Found::Deadlock(entry) => (entry.trace, &entry.deadlock.id),
        };
        let analysis = analyses[number];
        if let Some(refusal) = refusal(analysis) {
            refusals.insert(refusal);
        } else if targets.iter().all(|it| it.id != *id) {
            targets.push(match found {
                Found::Race(entry) => {
                    let accesses = accesses
                        .entry(number)
                        .or_insert_with(|| Accesses::of(analysis));
                    Target::of_race(&entry.race, number, &analysis.trace, accesses)
                }
                Found::Deadlock(entry) => {
                    Target::of_deadlock(&entry.deadlock, number, &analysis.trace)
                }
            });
        }
    }
    if analyses.iter().all(|it| refusal(it).is_some()) {
        refusals.extend(analyses.first().and_then(|it| refusal(it)));
    }
    if let Some(refusal) = refusals.first().filter(|_| targets.is_empty()) {
        bail!("{refusal}");
    }
    refusals.iter().for_each(console::warning);

    for (number, analysis) in analyses
        .iter()
        .enumerate()
        .filter(|it| can_confirm(&it.1.trace))
    {
        let races = analysis.races.iter().map(|it| it.subject());
        let subjects =
            Vec::from_iter(races.chain(analysis.deadlocks.iter().map(|it| it.subject())));
        let others = targets
            .iter_mut()
            .filter(|it| it.trace != number && subjects.contains(&it.subject));
        others.for_each(|it| it.also_in.push(number));
    }
    let open = |number: usize| {
        let path = &analyses[number].path;
        let outcomes = Outcomes::open(path).with_context(|| path.display().to_string())?;
        anyhow::Ok((number, outcomes))
    };
    let traces = BTreeSet::from_iter(
        targets
            .iter()
            .flat_map(|it| it.also_in.iter().copied().chain([it.trace])),
    );
    let outcomes = traces.into_iter().map(open).collect::<Result<_, _>>()?;
    Ok((targets, outcomes))
}

/// Why the program of this trace cannot be steered.
fn refusal(Analysis { trace, path, .. }: &Analysis) -> Option<String> {
    let cause = match trace.recorded() {
        _ if can_confirm(trace) => return None,
        Some(details) if details.has_machine_code() => {
            "is from an older racelens; record the program again"
        }
        _ => "is no recording of a C or C++ program, and confirm is for C and C++ only",
    };
    Some(format!("{} {cause}", path.display()))
}
