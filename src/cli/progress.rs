//! A progress bar on standard error, for long runs in a terminal.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::control::Control;
use crate::report::printable;

/// Shorter work shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

/// Runs `work` on the trace at `path`. Any bar is gone again when this returns.
pub fn show<T>(path: &Path, work: impl FnOnce(&Control) -> T) -> T {
    show_with(path, &Control::default(), work)
}

/// As [`show`], for work that goes on under the same `control` afterwards.
pub fn show_with<T>(path: &Path, control: &Control, work: impl FnOnce(&Control) -> T) -> T {
    if !io::stderr().is_terminal() {
        return work(control);
    }
    thread::scope(|scope| {
        let (_working, finished) = mpsc::channel();
        scope.spawn(|| draw(path, control, finished));
        work(control)
    })
}

fn draw(path: &Path, control: &Control, finished: Receiver<()>) {
    let working_after = |wait| finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !working_after(PATIENCE) {
        return;
    }
    let style = ProgressStyle::with_template("[{bar:24}] {pos:>3}% {elapsed:>3}  {wide_msg}");
    let style = style.expect("the template is valid").progress_chars("=> ");
    let bar = ProgressBar::new(100).with_style(style);
    let name = path.to_string_lossy();
    loop {
        let progress = control.progress();
        bar.set_message(format!("{}: {}", printable(&name), progress.stage));
        bar.set_position(progress.percent.into());
        if !working_after(REFRESH) {
            return bar.finish_and_clear();
        }
    }
}
