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
        for rule in triage.unused_rules() {
            console::warning(format_args!("{CONFIG_FILE}:{}: {UNUSED_RULE}", rule.line));
        }
        if let Some(remark) = workspace.suppressions().remark() {
            console::answer("note", remark);
        }
        if let Some((path, baseline)) = &known
            && let gone @ 1.. = baseline.count_gone(report.suppressed.iter().map(|it| &it.race))
        {
            let (path, gone) = (path.display(), counted(gone, "race"));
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
    let baseline = Baseline::write(path, report.races.iter().map(|it| &it.race));
    let baseline = baseline.with_context(|| format!("{shown}: cannot write the baseline"))?;
    let races = counted(report.races.len(), "race");
    console::answer("baseline", format_args!("wrote {races} to {shown}"));
    if let loose @ 1.. = report
        .races
        .iter()
        .filter(|it| !it.race.is_anchored)
        .count()
    {
        console::warning(format_args!(
            "no source was found for {}, so the baseline goes by line numbers there",
            counted(loose, "race")
        ));
    }
    Ok(baseline)
}
