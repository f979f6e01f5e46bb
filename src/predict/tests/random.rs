//! Seeded random traces that keep the rules of locks.

use fastrand::Rng;

/// What a random trace is made of.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub threads: usize,
    pub length: usize,
    pub locks: usize,
    /// Whether to use more than `r`, `w`, `acq` and `rel`.
    pub all_ops: bool,
    /// How many source lines the events share. `None` puts the n-th event on line n.
    pub lines: Option<usize>,
}

/// A lock-heavy trace as STD text. Forks may repeat, and threads may go on after a join.
pub fn trace(rng: &mut Rng, shape: Shape) -> String {
    let (variables, locks) = (rng.usize(2..=4), shape.locks);
    let (switching, locking) = (0.15 + 0.3 * rng.f64(), 0.4 + 0.3 * rng.f64());
    let mut started = if shape.all_ops && rng.bool() {
        1
    } else {
        shape.threads
    };
    let mut held = vec![Vec::<(usize, bool)>::new(); shape.threads];
    let (mut lines, mut thread) = (Vec::new(), 0);
    while lines.len() < shape.length {
        if rng.f64() < switching {
            thread = rng.usize(..started);
        }
        let roll = rng.f64();
        let op = if started < shape.threads && rng.f64() < 0.3 {
            started += 1;
            format!("fork(T{})", started - 1)
        } else if roll < locking / 2.0 {
            let (lock, shared) = (rng.usize(..locks), shape.all_ops && rng.f64() < 0.25);
            let blocks = |(other, holds): (usize, &Vec<(usize, bool)>)| {
                let excludes = |held: &(usize, bool)| held.0 == lock && !(held.1 && shared);
                (other != thread || !shape.all_ops) && holds.iter().any(excludes)
            };
            if held.iter().enumerate().any(blocks) {
                continue;
            }
            held[thread].push((lock, shared));
            format!("{}(l{lock})", if shared { "racq" } else { "acq" })
        } else if roll < locking {
            let Some(last) = held[thread].len().checked_sub(1) else {
                continue;
            };
            let (lock, shared) = held[thread].remove(if rng.f64() < 0.8 { last } else { 0 });
            format!("{}(l{lock})", if shared { "rrel" } else { "rel" })
        } else if shape.all_ops && rng.f64() < 0.1 {
            let op = ["join", "join", "fork", "req", "begin"][rng.usize(..5)];
            format!("{op}(T{})", rng.usize(..shape.threads))
        } else {
            let atomic = shape.all_ops && rng.f64() < 0.15;
            let ops: &[_] = if atomic {
                &["ar", "aw", "arw"]
            } else {
                &["r", "w"]
            };
            format!(
                "{}(v{})",
                ops[rng.usize(..ops.len())],
                rng.usize(..variables)
            )
        };
        let line = shape.lines.map_or(lines.len(), |count| rng.usize(..count));
        lines.push(format!("T{thread}|{op}|t.c:{}\n", line + 1));
    }
    lines.concat()
}

/// Swaps some neighbouring events of a trace, and adds some from a random trace of this shape.
pub fn mutation(rng: &mut Rng, original: &str, shape: Shape) -> String {
    let donor = trace(rng, shape);
    let donor: Vec<_> = donor.split_inclusive('\n').collect();
    let mut lines: Vec<_> = original.split_inclusive('\n').collect();
    for _ in 0..rng.usize(2..16) {
        let (mut changed, at) = (lines.clone(), rng.usize(1..lines.len()));
        if rng.bool() {
            changed.swap(at - 1, at);
        } else {
            changed.insert(at, donor[rng.usize(..donor.len())]);
        }
        if crate::trace::Trace::parse(&changed.concat()).is_ok() {
            lines = changed;
        }
    }
    lines.concat()
}
