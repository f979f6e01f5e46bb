//! `racelens check --event-pairs`

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::path::Path;

use super::check::Format;
use super::project::Project;
use super::{console, progress};
use crate::control::Control;
use crate::predict::{self, Verdict};
use crate::report::{counted, json, open_trace, text, warnings};
use crate::trace::{Reading, Trace};

#[derive(Default)]
struct Counts {
    races: usize,
    undecided: usize,
}

/// Prints the pairs as they are decided, and returns whether any races.
pub fn stream(
    project: &Project,
    path: &Path,
    reading: Reading,
    format: Format,
) -> anyhow::Result<bool> {
    let open = |control: &Control| open_trace(path, reading, &project.workspace, control);
    let (trace, counts) = if io::stdout().is_terminal() {
        // Only reading gets a progress bar. After that, it would be drawn among the printed pairs.
        let control = Control::default();
        let trace = progress::show_with(path, &control, open)?;
        let counts = print(project, path, &trace, format, &control)?;
        (trace, counts)
    } else {
        progress::show(path, |control| {
            let trace = open(control)?;
            let counts = print(project, path, &trace, format, control)?;
            anyhow::Ok((trace, counts))
        })?
    };
    let trace = ManuallyDrop::new(trace);
    console::warnings(path, &warnings(&trace));
    if counts.undecided > 0 {
        let pairs = counted(counts.undecided, "event pair");
        let advice = text::advice_on_undecided(&project.options);
        console::warning(format_args!("{pairs} undecided; {advice}"));
    }
    Ok(counts.races > 0)
}

fn print(
    project: &Project,
    path: &Path,
    trace: &Trace,
    format: Format,
    control: &Control,
) -> anyhow::Result<Counts> {
    let watched = io::stdout().is_terminal();
    let (mut counts, mut decided) = (Counts::default(), Ok(()));
    console::print(io::stdout(), |out| {
        let mut written = Ok(());
        decided = predict::event_pairs(trace, &project.options, control, |a, b, verdict| {
            let undecided = !matches!(verdict, Verdict::Race(_));
            counts.races += usize::from(!undecided);
            counts.undecided += usize::from(undecided);
            written = match format {
                Format::Text if undecided => {
                    writeln!(out, "undecided {} {}", trace.number(a), trace.number(b))
                }
                Format::Text => writeln!(out, "{} {}", trace.number(a), trace.number(b)),
                Format::Json | Format::Sarif | Format::GithubSarif => json::write_event_pair(
                    out,
                    (path, trace),
                    [a, b],
                    undecided,
                    &project.workspace,
                ),
            }
            .and_then(|()| if watched { out.flush() } else { Ok(()) });
            match written {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        });
        written
    })?;
    decided.map_err(|_| trace.stopped(path, control))?;
    Ok(counts)
}
