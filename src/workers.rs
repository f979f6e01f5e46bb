//! Runs one loop on several threads.

use std::{panic, thread};

/// Calls `work` once for each thread of the current rayon pool, all at the same time.
///
/// The workers are plain threads and the caller is one of them. They may therefore wait for each
/// other, and a long analysis never keeps a short one from starting.
pub fn run<T: Send>(work: impl Fn() -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        // If the system has no more threads to give, fewer workers do the same work.
        let others: Vec<_> = (1..rayon::current_num_threads())
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, &work).ok())
            .collect();
        let mut results = vec![work()];
        for other in others {
            results.push(other.join().unwrap_or_else(|p| panic::resume_unwind(p)));
        }
        results
    })
}

/// Runs two jobs, at the same time if the current rayon pool has more than one thread.
pub fn both<A, B: Send>(first: impl FnOnce() -> A, second: impl Fn() -> B + Sync) -> (A, B) {
    thread::scope(|scope| {
        let other = (rayon::current_num_threads() > 1)
            .then(|| thread::Builder::new().spawn_scoped(scope, &second).ok())
            .flatten();
        let first = first();
        match other {
            Some(other) => (
                first,
                other.join().unwrap_or_else(|p| panic::resume_unwind(p)),
            ),
            None => (first, second()),
        }
    })
}
