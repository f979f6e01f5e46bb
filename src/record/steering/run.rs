//! One steered run of a command.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail};

use super::board::{Board, killed_by};
use super::plan::Plan;
use super::processes::Processes;
use super::result::{Ending, Meeting, Steered};
use super::watch::{Watch, Watched};
use crate::record::collector::Collector;
use crate::record::coverage::{self, Review};
use crate::record::destination::Destination;
use crate::record::program::binary::{Binaries, Binary};
use crate::record::{Session, launch, locate, store};
use crate::source::real_path;
use crate::trace::recorded::Module;

/// Gets the first meeting, while all threads of its process stand still. The run ends afterwards.
pub type OnMeeting<'a> = &'a (dyn Fn(&Meeting) + Sync);

pub struct Run<'a> {
    pub program: &'a OsStr,
    pub arguments: &'a [OsString],
    /// Where the command of `racelens.toml` runs. Any other runs here.
    pub folder: Option<&'a Path>,
    /// The command is ended after this time.
    pub limit: Duration,
    /// Whether the command writes to standard error. If not, [`Steered::output`] has its last lines.
    pub shows_output: bool,
    pub recording: Option<Recording<'a>>,
    pub on_meeting: Option<OnMeeting<'a>>,
}

/// Where to store the traces of the processes that have a meeting.
pub struct Recording<'a> {
    /// The workspace root.
    pub root: &'a Path,
    /// The first trace. Further ones get numbers.
    pub output: &'a Path,
    /// How many bytes the logs and the unfinished traces may take.
    pub limit: u64,
}

pub fn run(run: &Run, plan: &Plan) -> anyhow::Result<Steered> {
    launch::survive_size_limit();
    let session = Session::create(run.recording.as_ref().map_or(u64::MAX, |it| it.limit))?;
    let prepare = || {
        coverage::start_list(&session)?;
        let log = tempfile::tempfile_in(session.path())?;
        io::Result::Ok((Board::create(session.path(), plan)?, log, session.lock()?))
    };
    let (board, log, alive) = prepare().context("cannot write to the run's folder in TMPDIR")?;
    board.raw.is_recorded.set(run.recording.is_some().into());
    board.raw.freezes.set(run.on_meeting.is_some().into());
    let destination = run.recording.as_ref();
    let destination = destination.map(|it| Destination::prepare(it.root, Some(it.output)));
    let destination = destination.transpose()?;

    let name = run.program.to_string_lossy();
    let child = start(run, &session, &log).with_context(|| format!("cannot run {name}"))?;
    let first = child.id();
    let watch = Watch {
        board: &board,
        processes: Processes::new(first, session.path()),
        limit: run.limit,
        on_meeting: run.on_meeting,
    };
    let binaries = Binaries::default();
    let (status, drafts, watched) = thread::scope(|scope| {
        let (running, ended) = mpsc::channel();
        let watcher = scope.spawn(move || watch.run(&ended));
        let (status, drafts) = match run.recording.as_ref().zip(destination.as_ref()) {
            Some((recording, destination)) => {
                Collector::new(&session, destination, recording.root, &binaries).run(child, alive)
            }
            None => (launch::wait(child), Vec::new()),
        };
        drop(running);
        (
            status,
            drafts,
            watcher.join().expect("the watcher does not panic"),
        )
    });
    let status = status.with_context(|| format!("cannot wait for {name}"))?;
    let mut steered = conclude(plan, &board, (first, status), watched);
    steered.output = last_lines(&log).unwrap_or_default();

    if let Some((recording, mut destination)) = run.recording.as_ref().zip(destination) {
        let mut review = Review::new(recording.root, &session);
        let meetings = steered.attempts.iter().filter_map(|it| it.meeting.as_ref());
        let met = Vec::from_iter(meetings.map(|it| it.process));
        for (number, draft) in drafts.into_iter().filter(|it| met.contains(&it.0)) {
            let stored = draft.and_then(|mut draft| -> io::Result<PathBuf> {
                review.process(&mut draft, false);
                draft.end()?;
                let silently: store::Finishing = &|_, work| work(&Default::default());
                Ok(store::store(draft, &mut destination, silently)?.0)
            });
            (steered.traces).push((number, stored.context("a trace could not be written")?));
        }
    } else if let Some(cause) = session.failure() {
        bail!("the program could not be steered, because {cause}");
    }
    Ok(steered)
}

/// The module that has the program's name, if the program is none of these builds.
pub fn other_build<'a>(
    program: &OsStr,
    modules: impl IntoIterator<Item = &'a Module>,
) -> Option<&'a Module> {
    let binary = Binary::open(&real_path(&locate(program)?))?;
    let namesakes = Vec::from_iter(modules.into_iter().filter(|it| it.name() == binary.name()));
    let is_known = || namesakes.iter().any(|it| it.build == binary.build());
    namesakes.first().copied().filter(|_| !is_known())
}

fn start(run: &Run, session: &Session, log: &File) -> io::Result<Child> {
    let mut command = Command::new(run.program);
    if let Some(folder) = run.folder {
        command.current_dir(folder);
    }
    session.prepare(command.args(run.arguments));
    if run.shows_output {
        command.stdout(io::stderr());
    } else {
        command.stdout(log.try_clone()?).stderr(log.try_clone()?);
    }
    // Nobody would see a prompt, or a debugger needs the terminal.
    if io::stdin().is_terminal() && (!run.shows_output || run.on_meeting.is_some()) {
        command.stdin(Stdio::null());
    }
    rewind_input();
    launch::start(&mut command)
}

/// If standard input is a file, every run reads the same bytes from it.
pub fn rewind_input() -> Option<u64> {
    static START: OnceLock<Option<u64>> = OnceLock::new();
    let mut input = File::from(io::stdin().as_fd().try_clone_to_owned().ok()?);
    let start = (*START.get_or_init(|| input.stream_position().ok()))?;
    input.seek(SeekFrom::Start(start)).ok()
}

fn conclude(plan: &Plan, board: &Board, first: (u32, ExitStatus), watched: Watched) -> Steered {
    let Watched {
        ending,
        mut crashes,
        killed,
    } = watched;
    let ending = ending.unwrap_or(Ending::Exited(first.1));
    // A program with a handler of its own does not report its crash.
    if let Ending::Exited(status) = ending
        && let Some(signal) = status.signal()
        && let Some((_, side)) = board.steered().find(|it| it.0 == first.0)
        && !killed.contains(&first.0)
    {
        crashes.extend(board.crash(side, killed_by(signal)));
    }
    crashes.dedup();
    let mut attempts = board.attempts(plan.goals.len());
    if !crashes.is_empty() || !killed.is_empty() {
        for (goal, attempt) in attempts.iter_mut().enumerate() {
            attempt.was_crowded |= crashes.iter().all(|it| it.goal != goal);
        }
    }
    Steered {
        ending,
        attempts,
        crashes,
        has_killed: !killed.is_empty(),
        missing: board.missing(),
        traces: Vec::new(),
        output: String::new(),
    }
}

fn last_lines(log: &File) -> io::Result<String> {
    const BYTES: u64 = 4096;
    const LINES: usize = 12;
    let size = log.metadata()?.len();
    let mut bytes = vec![0; size.min(BYTES) as usize];
    log.read_exact_at(&mut bytes, size.saturating_sub(BYTES))?;
    let text = String::from_utf8_lossy(&bytes);
    let lines = Vec::from_iter(text.lines());
    Ok(lines[lines.len().saturating_sub(LINES)..].join("\n"))
}
