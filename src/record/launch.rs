//! Runs the program with its own input, output and signals.

#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};

use libc::c_int;

/// The signals that would end racelens before it has written the trace.
const PASSED_ON: [c_int; 7] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGALRM,
];

/// The running program, or 0.
static CHILD: AtomicI32 = AtomicI32::new(0);
/// A signal that came while no program ran.
static UNDELIVERED: AtomicI32 = AtomicI32::new(0);
/// Whether a signal from outside has come since the program was started.
static WAS_SIGNALLED: AtomicBool = AtomicBool::new(false);

extern "C" fn pass_on(signal: c_int, info: &libc::siginfo_t, _: usize) {
    let child = CHILD.load(SeqCst);
    // SAFETY: these calls are safe in a handler, and a signal from a process names its sender.
    unsafe {
        let errno = *libc::__errno_location();
        WAS_SIGNALLED.fetch_or(info.si_code > 0 || info.si_pid() != child, SeqCst);
        if child == 0 {
            UNDELIVERED.store(signal, SeqCst);
        // The terminal signals the program itself.
        } else if info.si_code <= 0 && info.si_pid() != child {
            libc::kill(child, signal);
        }
        *libc::__errno_location() = errno;
    }
}

/// Handles a signal unless it is ignored. Either way the program starts as racelens did.
fn handle(signal: c_int, handler: extern "C" fn(c_int, &libc::siginfo_t, usize)) {
    // SAFETY: zeroes are a valid `sigaction`, and the handlers here are safe at any time.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action);
        if action.sa_sigaction != libc::SIG_IGN {
            action.sa_sigaction = handler as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
            libc::sigaction(signal, &raw const action, null_mut());
        }
    }
}

/// Makes a write beyond the file size limit fail, where it would kill racelens.
pub fn survive_size_limit() {
    extern "C" fn nothing(_: c_int, _: &libc::siginfo_t, _: usize) {}
    handle(libc::SIGXFSZ, nothing);
}

/// Starts the program. The handlers stay after its end, so that no Ctrl-C loses the trace.
pub fn start(command: &mut Command) -> io::Result<Child> {
    WAS_SIGNALLED.store(is_interrupted(), SeqCst);
    for signal in PASSED_ON {
        handle(signal, pass_on);
    }
    // SAFETY: the closure makes one system call. It also makes this a plain fork and exec, which
    // leaves the program's signals as they were.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
    let child = command.spawn()?;
    CHILD.store(child.id() as i32, SeqCst);
    if let signal @ 1.. = UNDELIVERED.swap(0, SeqCst) {
        // SAFETY: the id is that of a child which has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
    }
    allow_many_files();
    Ok(child)
}

pub fn wait(mut child: Child) -> io::Result<ExitStatus> {
    let status = child.wait();
    CHILD.store(0, SeqCst);
    status
}

/// Lets signals end racelens again, once the traces are stored.
pub fn stop_passing_signals_on() {
    for signal in PASSED_ON {
        // SAFETY: these calls take no pointers, and install no handler.
        unsafe {
            if libc::signal(signal, libc::SIG_DFL) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

/// Programs that `work` starts write their standard output to standard error.
pub fn with_output_on_stderr<T>(work: impl FnOnce() -> T) -> io::Result<T> {
    let output = io::stdout().as_fd().try_clone_to_owned()?;
    // SAFETY: both descriptors are open, and standard output stays so for whoever else uses it.
    let redirect = |to| match unsafe { libc::dup2(to, libc::STDOUT_FILENO) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    };
    redirect(libc::STDERR_FILENO)?;
    let result = work();
    redirect(output.as_raw_fd()).map(|()| result)
}

/// Whether a signal has asked racelens to end since the program did.
pub fn is_interrupted() -> bool {
    UNDELIVERED.load(SeqCst) != 0
}

/// Whether a signal has asked racelens to end since the program was started.
pub fn was_signalled() -> bool {
    WAS_SIGNALLED.load(SeqCst)
}

pub fn send(process: u32, signal: c_int) {
    // Other numbers would stand for whole groups of processes.
    if let Ok(process @ 2..) = i32::try_from(process) {
        // SAFETY: `kill` takes no pointer.
        unsafe { libc::kill(process, signal) };
    }
}

/// Each recorded process has an open draft, and a test suite may have thousands.
fn allow_many_files() {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: both calls use only this one value.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &raw const limit);
        }
    }
}

/// Ends as the program did. If a signal killed it, this does not return.
pub fn end_like(status: ExitStatus) -> ExitCode {
    let Some(signal) = status.signal() else {
        return ExitCode::from(status.code().unwrap_or_default() as u8);
    };
    // SAFETY: these calls take no pointers. A core dump of racelens would replace the program's.
    unsafe {
        libc::prctl(libc::PR_SET_DUMPABLE, 0);
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
    ExitCode::from(128 + signal as u8)
}
