//! Restarts the process with settings that keep glibc's allocator and the thread pool frugal.
//!
//! Without `unsafe`, only the environment can give the allocator its settings. The process keeps
//! its id and its streams. If the restart fails, it goes on as it is.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{env, thread};

use crate::memory;

/// Under `ulimit`, there is one worker thread for this much memory, since their stacks count.
const BYTES_PER_WORKER: u64 = 64 << 20;

/// Restarts a server always, and another command only under `ulimit -v` or `ulimit -d`. A setting
/// that the environment already has is kept.
pub fn frugally(is_server: bool) {
    let (mappable, mut settings) = (memory::mappable(), Vec::new());
    if is_server || mappable.is_some() {
        // By default, glibc raises this threshold when a large block is freed, and from then on
        // keeps such blocks for reuse. A server that is given trace after trace then grows to six
        // times the size of one.
        settings.push(("MALLOC_MMAP_THRESHOLD_", 128 << 10));
    }
    if let Some(bytes) = mappable {
        // Each further arena would take 64 MiB of address space, however little it held.
        settings.push(("MALLOC_ARENA_MAX", 1));
        let cores = thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
        settings.push((
            "RAYON_NUM_THREADS",
            (bytes / BYTES_PER_WORKER).clamp(1, cores),
        ));
    }
    settings.retain(|(name, _)| env::var_os(name).is_none());
    if !settings.is_empty()
        && let Ok(program) = env::current_exe()
    {
        let mut command = Command::new(program);
        command.args(env::args_os().skip(1));
        command.envs(settings.iter().map(|(name, it)| (name, it.to_string())));
        drop(command.exec());
    }
}
