//! `racelens convert`

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, anyhow, bail};

use super::input::Input;
use super::project::current_workspace;
use super::{console, progress};
use crate::report::{counted, open_trace};
use crate::source::real_path;
use crate::trace::{Rapid, Trace, is_stdin};

/// Write a trace of any format as STD text
///
/// The result has the same races and event numbers, and needs no .locations file.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens convert run.data.gz | less
  racelens convert run.std --rapid -o rapid.std   also writes rapid.std.locations

Exit status: 0 written, 2 error")]
pub struct Args {
    /// A trace, or - for standard input
    trace: PathBuf,

    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write what RAPID reads: integer locations, mapped to source in OUT.locations
    #[arg(long)]
    rapid: bool,

    #[command(flatten)]
    input: Input,
}

type Out<'a> = BufWriter<&'a mut dyn Write>;

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (workspace, _) = current_workspace()?;
    let trace = ManuallyDrop::new(progress::show(&args.trace, |control| {
        open_trace(&args.trace, args.input.reading(), &workspace, control)
    })?);
    console::warnings(&args.trace, &trace.warnings());
    let output = args.output.as_deref().filter(|path| !is_stdin(path));
    match args.rapid {
        true => for_rapid(&trace, &args.trace, output)?,
        false => write(output, |out| trace.write_converted(out))?,
    }
    if args.rapid && output.is_none() && !trace.is_exact() {
        console::warning(format_args!(
            "the output does not show that the trace needed repair, so races may be hidden \
             even where a report on it is complete; add -o OUT, to have OUT.locations say so"
        ));
    }
    Ok(ExitCode::SUCCESS)
}

fn for_rapid(trace: &Trace, path: &Path, output: Option<&Path>) -> anyhow::Result<()> {
    let rapid = Rapid::new(trace);
    let rapid = rapid.map_err(|(line, cause)| anyhow!("{}:{line}: {cause}", path.display()))?;
    if let Some(output) = output {
        let mut locations = output.as_os_str().to_owned();
        locations.push(".locations");
        // Written even if empty, so that the file of an earlier trace is not applied to this one.
        write(Some(locations.as_ref()), |out| rapid.write_locations(out))?;
    } else if rapid.has_places() {
        bail!("RAPID's format cannot express file:line; add -o OUT, to get them in OUT.locations");
    }
    if rapid.atomics > 0 {
        console::warning(format_args!(
            "RAPID's format cannot express atomic accesses, so {} became plain ones under a lock",
            counted(rapid.atomics, "record")
        ));
    }
    write(output, |out| rapid.write_trace(out))
}

/// A file is replaced atomically, so that no editor reads half of it and no failure loses it.
fn write(path: Option<&Path>, fill: impl FnOnce(&mut Out) -> io::Result<()>) -> anyhow::Result<()> {
    let Some(path) = path else {
        return console::print(&mut io::stdout().lock() as &mut dyn Write, fill);
    };
    let fill = |file: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        fill(&mut out).and_then(|()| out.flush())
    };
    let written = if path.metadata().is_ok_and(|it| !it.is_file()) {
        File::create(path).and_then(|mut device| fill(&mut device))
    } else {
        let real = real_path(path);
        let create = |path: &Path| File::create_new(path);
        let draft = tempfile::Builder::new().make_in(real.parent().unwrap_or(&real), create);
        draft.and_then(|mut draft| {
            fill(draft.as_file_mut())?;
            Ok(draft.persist(&real).map(drop)?)
        })
    };
    match written {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.with_context(|| format!("cannot write {}", path.display())),
    }
}
