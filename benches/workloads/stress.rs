//! Workloads that each grow one dimension with the trace, so that a quadratic cost would show.
//!
//! Their shared variables are first written with no lock held, as in real programs, so that no
//! single lock clears them.

use super::writer::{FIRST_FRESH, WORKERS, Writer};

/// A race between two threads that only lock order hides.
fn hidden_race(w: &mut Writer, [a, b]: [u64; 2]) {
    let (variable, lock) = (w.fresh(), w.fresh());
    w.emit(
        a,
        &[("acq", lock, 950), ("w", variable, 951), ("rel", lock, 952)],
    );
    w.emit(
        b,
        &[("acq", lock, 953), ("rel", lock, 954), ("w", variable, 955)],
    );
    w.races.insert((951, 955));
}

/// A thread for every 500 events, eight at a time. One of each eight is never joined.
pub fn threads(w: &mut Writer, events: u64) {
    let [count, last, config] = [500, 501, 502];
    w.start(0);
    w.emit(0, &[("w", count, 3), ("w", last, 4), ("w", config, 5)]);
    for first in (1..).step_by(WORKERS as usize) {
        let team = first..first + WORKERS;
        let result = |thread| 600 + thread - first;
        w.emit(0, &[("acq", 0, 60), ("w", config, 61), ("rel", 0, 62)]);
        team.clone().for_each(|t| w.emit(0, &[("fork", t, 63)]));
        for thread in (0..5).flat_map(|_| team.clone()) {
            w.emit(thread, &[("acq", 0, 64), ("r", config, 65), ("rel", 0, 66)]);
            for _ in 0..23 {
                let work = w.private_work();
                w.emit(thread, &work);
            }
            w.emit(
                thread,
                &[("acq", 1, 67), ("r", count, 68), ("w", count, 69)],
            );
            w.emit(thread, &[("w", last, 70), ("rel", 1, 71)]);
        }
        hidden_race(w, [first + 1, first + 2]);
        for thread in team.skip(1) {
            w.emit(thread, &[("w", result(thread), 72)]);
            w.emit(0, &[("join", thread, 73), ("r", result(thread), 74)]);
        }
        if w.events >= events {
            break;
        }
    }
}

/// A lock for every 100 events. Each guards its own cell, and none guards the shared statistic.
pub fn locks(w: &mut Writer, events: u64) {
    let cells = events / 100 + 1;
    let cell = |lock| 100 * FIRST_FRESH + lock;
    (0..cells).for_each(|lock| w.emit(0, &[("w", cell(lock), 3)]));
    w.start(WORKERS);
    while w.events < events {
        let (thread, lock) = (1 + w.below(WORKERS), w.below(cells));
        let (acquire, access, release) = match w.below(3) {
            0 => ("racq", ("r", cell(lock), 81), "rrel"),
            _ => ("acq", ("w", cell(lock), 82), "rel"),
        };
        w.emit(thread, &[(acquire, lock, 80), access]);
        if w.below(8) == 0 {
            w.emit(thread, &[("w", 500, 940)]);
        }
        w.emit(thread, &[(release, lock, 83)]);
        let work = w.private_work();
        w.emit(thread, &work);
    }
    w.races.insert((940, 940));
    hidden_race(w, [1, 2]);
}

/// Locks nested one level for every 1,000 events. Only the outermost is common to the threads.
pub fn nesting(w: &mut Writer, events: u64) {
    let depth = events / 1000 + 1;
    let level = |at| 100 * FIRST_FRESH + at;
    (0..depth).for_each(|at| w.emit(0, &[("w", level(at), 3)]));
    w.start(WORKERS);
    while w.events < events {
        let thread = 1 + w.below(WORKERS);
        let lock = |at| {
            if at == 0 {
                0
            } else {
                level(at * WORKERS + thread)
            }
        };
        for at in 0..depth {
            w.emit(thread, &[("acq", lock(at), 90), ("w", level(at), 91)]);
            let work = w.private_work();
            w.emit(thread, &work);
        }
        hidden_race(w, [thread, 1 + thread % WORKERS]);
        (0..depth)
            .rev()
            .for_each(|at| w.emit(thread, &[("rel", lock(at), 92)]));
    }
}

/// Sixteen critical sections. Each fills an array, which another thread reads with no lock held,
/// after a section of its own. In all but the last, a flag read half-way keeps the two in order.
pub fn long_sections(w: &mut Writer, events: u64) {
    const ROUNDS: u64 = 16;
    let cells = events / ROUNDS / 4 + 1;
    w.start(WORKERS);
    for round in 0..ROUNDS {
        let (writer, reader) = (1 + round % WORKERS, 1 + (round + 3) % WORKERS);
        let [lock, flag] = [w.fresh(), w.fresh()];
        let [head, tail] = [(); 2].map(|()| (0..cells).map(|_| w.fresh()).collect::<Vec<_>>());
        let guarded = round < ROUNDS - 1;
        w.emit(writer, &[("acq", lock, 100)]);
        head.iter()
            .for_each(|&cell| w.emit(writer, &[("w", cell, 101)]));
        if guarded {
            w.emit(writer, &[("r", flag, 102)]);
        }
        let line = if guarded { 103 } else { 960 };
        tail.iter()
            .for_each(|&cell| w.emit(writer, &[("w", cell, line)]));
        w.emit(writer, &[("rel", lock, 104)]);

        w.emit(
            reader,
            &[("acq", lock, 105), ("w", flag, 106), ("rel", lock, 107)],
        );
        tail.iter()
            .rev()
            .for_each(|&cell| w.emit(reader, &[("w", cell, 108)]));
        w.emit(reader, &[("acq", lock, 109)]);
        head.iter()
            .for_each(|&cell| w.emit(reader, &[("w", cell, 110)]));
        w.emit(reader, &[("rel", lock, 111)]);
    }
    w.races.insert((108, 960));
}

/// One pair of lines on one variable, which closure has to refute once in every ten events.
pub fn refuted(w: &mut Writer, events: u64) {
    let [data, ready, done] = [500, 501, 502];
    w.start(2);
    while w.events < events {
        w.emit(1, &[("ar", done, 120), ("acq", 0, 121), ("aw", ready, 122)]);
        w.emit(1, &[("w", data, 123), ("rel", 0, 124)]);
        w.emit(2, &[("ar", ready, 125), ("acq", 0, 126), ("rel", 0, 127)]);
        w.emit(2, &[("w", data, 128), ("aw", done, 129)]);
    }
    hidden_race(w, [1, 2]);
}

/// Two threads write under different locks, each having taken the other's inside its own. Nothing
/// orders any of the writes, so all their pairs have to be refuted.
pub fn crossed(w: &mut Writer, events: u64) {
    w.start(2);
    while w.events < events {
        let outer = w.below(2);
        let (thread, inner) = (1 + outer, 1 - outer);
        w.emit(
            thread,
            &[
                ("acq", outer, 130),
                ("acq", inner, 131),
                ("rel", inner, 132),
            ],
        );
        w.emit(thread, &[("w", 500, 133), ("rel", outer, 134)]);
    }
    hidden_race(w, [1, 2]);
}
