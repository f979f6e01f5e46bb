//! What the user sees while racelens explores, and the way to stop it.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::console;
use crate::control::Control;
use crate::record::launch;

const REFRESH: Duration = Duration::from_millis(100);
/// A log gets a line at most this often.
const LOG_PAUSE: Duration = Duration::from_secs(2);

/// One line that changes in a terminal. Elsewhere it is printed now and then.
pub struct Status {
    bar: ProgressBar,
    printed: Instant,
}

impl Status {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3}  {wide_msg}");
        let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
        bar.set_message("looking for suspects");
        bar.enable_steady_tick(REFRESH);
        let printed = Instant::now();
        Self { bar, printed }
    }

    pub fn show(&mut self, message: String) {
        if self.bar.is_hidden() && self.printed.elapsed() >= LOG_PAUSE {
            console::answer("exploring", &message);
            self.printed = Instant::now();
        }
        self.bar.set_message(message);
    }

    /// Prints a line that stays.
    pub fn say(&self, heading: &str, message: String) {
        self.bar.suspend(|| console::answer(heading, message));
    }

    pub fn warn(&self, message: String) {
        self.bar.suspend(|| console::warning(message));
    }
}

impl Drop for Status {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Runs `work`, which is cancelled after `limit`, or `grace` after an interrupt. `None` if it was.
pub fn cancellable<T>(
    mut limit: Duration,
    grace: Duration,
    work: impl FnOnce(&Control) -> T,
) -> Option<T> {
    let (control, start) = (&Control::default(), Instant::now());
    let result = thread::scope(|scope| {
        let (_working, finished) = mpsc::channel::<()>();
        scope.spawn(move || {
            while finished.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                if launch::is_interrupted() {
                    limit = limit.min(start.elapsed() + grace);
                }
                if start.elapsed() >= limit {
                    return control.cancel();
                }
            }
        });
        work(control)
    });
    (!control.is_cancelled()).then_some(result)
}
