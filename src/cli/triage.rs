//! Applies suppressions and the baseline for `racelens check`, and says what needs tidying.

use std::path::Path;

use anyhow::Context;

use super::console;
use crate::report::{Analysis, Baseline, Report, Triage, UNUSED_RULE, counted, merge};
use crate::workspace::{CONFIG_FILE, Workspace};

/// What `--baseline` or `--write-baseline` accepts, in addition to rules and comments.
pub enum Accepted<'a> {
    None,
    Known(&'a Path, Baseline),
    /// Every race, to be written to a new baseline at this path.
    All(&'a Path),
}

impl<'a> Accepted<'a> {
    /// Reads the baseline, so that a bad one is refused before the analysis and not after it.
    pub fn open(read: Option<&'a Path>, write: Option<&'a Path>) -> anyhow::Result<Self> {
        let Some(path) = read else {
            return Ok(write.map_or(Self::None, Self::All));
        };
        let baseline = Baseline::read(path).with_context(|| path.display().to_string())?;
        Ok(Self::Known(path, baseline))
    }

    pub fn report(self, analyses: &[&Analysis], workspace: &Workspace) -> anyhow::Result<Report> {
        let rules = workspace.rules();
        let known = match self {
            Self::None => None,
            Self::Known(path, baseline) => Some((path, baseline)),
            Self::All(path) => {
                let report = merge(analyses, &mut Triage::new(rules, None));
                Some((path, write(path, &report)?))
            }
        };
        let mut triage = Triage::new(rules, known.as_ref().map(|(_, baseline)| baseline));
        let report = merge(analyses, &mut triage);
        for rule in triage.unused_rules(report.seeks_deadlocks) {
            console::warning(format_args!("{CONFIG_FILE}:{}: {UNUSED_RULE}", rule.line));
        }
        if let Some(remark) = workspace.suppressions().remark() {
            console::answer("note", remark);
        }
        if let Some((path, baseline)) = &known
            && let (races, deadlocks) = baseline.count_gone(&report)
            && races + deadlocks > 0
        {
            let (path, gone) = (path.display(), both(races, deadlocks));
            let advice =
                "--write-baseline drops what was fixed, so that it cannot come back unseen";
            console::answer(
                "note",
                format_args!("{path}: {gone} not found again; {advice}"),
            );
        }
        Ok(report)
    }
}

fn write(path: &Path, report: &Report) -> anyhow::Result<Baseline> {
    let shown = path.display();
    let baseline = Baseline::write(path, report);
    let baseline = baseline.with_context(|| format!("{shown}: cannot write the baseline"))?;
    let (races, deadlocks) = (&report.races, &report.deadlocks.reported);
    let written = both(races.len(), deadlocks.len());
    console::answer("baseline", format_args!("wrote {written} to {shown}"));
    let races = races.iter().filter(|it| !it.race.is_anchored).count();
    let deadlocks = deadlocks
        .iter()
        .filter(|it| !it.deadlock.is_anchored)
        .count();
    if races + deadlocks > 0 {
        console::warning(format_args!(
            "no source was found for {}, so the baseline goes by line numbers there",
            both(races, deadlocks)
        ));
    }
    Ok(baseline)
}

/// "2 races", "1 deadlock" or "2 races and 1 deadlock".
fn both(races: usize, deadlocks: usize) -> String {
    match (races, deadlocks) {
        (_, 0) => counted(races, "race"),
        (0, _) => counted(deadlocks, "deadlock"),
        _ => format!(
            "{} and {}",
            counted(races, "race"),
            counted(deadlocks, "deadlock")
        ),
    }
}
