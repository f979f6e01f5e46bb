//! Workloads shaped like ordinary programs.

use std::collections::VecDeque;

use super::writer::{FIRST_FRESH, WORKERS, Writer};

/// Two races that span the whole trace. The second needs a critical section moved to the end.
pub fn bank(w: &mut Writer, events: u64) {
    w.start(WORKERS + 2);
    w.emit(
        WORKERS + 1,
        &[("w", 500, 900), ("acq", 0, 20), ("rel", 0, 21)],
    );
    w.emit(
        WORKERS + 2,
        &[("acq", 0, 22), ("w", 501, 902), ("rel", 0, 23)],
    );
    w.transfers(events);
    w.emit(
        1,
        &[
            ("acq", 0, 24),
            ("rel", 0, 25),
            ("r", 500, 901),
            ("w", 501, 903),
        ],
    );
    w.races.extend([(900, 901), (902, 903)]);
}

/// Pooled items change owner through two locked lists, and each is written once more after it
/// is published. No common lock guards an item, yet only one late write races.
pub fn handoff(w: &mut Writer, events: u64) {
    w.start(WORKERS);
    let (mut free, mut queue): (VecDeque<u64>, VecDeque<u64>) =
        ((0..32).collect(), VecDeque::new());
    while w.events < events || !queue.is_empty() {
        let produce =
            w.events < events && !free.is_empty() && (queue.is_empty() || w.below(2) == 0);
        let thread = 1 + w.below(WORKERS / 2) + if produce { 0 } else { WORKERS / 2 };
        let item = if produce {
            free.pop_front()
        } else {
            queue.pop_front()
        }
        .expect("not empty");
        let [queued, freed, body, stamp, state] =
            [0, 1, 2, 3, 4].map(|field| 2000 + 5 * item + field);
        if produce {
            w.emit(thread, &[("acq", 0, 30), ("r", freed, 31), ("rel", 0, 32)]);
            w.emit(thread, &[("r", state, 33), ("w", body, 34)]);
            w.emit(
                thread,
                &[
                    ("acq", 1, 35),
                    ("w", queued, 36),
                    ("w", stamp, 37),
                    ("rel", 1, 38),
                ],
            );
            if w.events > events / 2 && w.races.insert((43, 910)) {
                w.emit(thread, &[("w", body, 910)]);
            }
            queue.push_back(item);
        } else {
            w.emit(thread, &[("acq", 1, 39), ("r", queued, 40), ("rel", 1, 41)]);
            w.emit(thread, &[("r", stamp, 42), ("r", body, 43)]);
            w.emit(
                thread,
                &[
                    ("acq", 0, 44),
                    ("w", freed, 45),
                    ("w", state, 46),
                    ("rel", 0, 47),
                ],
            );
            free.push_back(item);
        }
        let work = w.private_work();
        w.emit(thread, &work);
    }
}

/// A stencil over two large arrays: 32 rounds of 16 short-lived threads, ordered by fork and join.
pub fn phases(w: &mut Writer, events: u64) {
    const TEAM: u64 = 16;
    const ROUNDS: u64 = 32;
    let slice = (events / (TEAM * ROUNDS * 3)).max(1);
    let cell = |round: u64, at: u64| FIRST_FRESH + 2 * (at % (TEAM * slice)) + round % 2;
    for round in 0..ROUNDS {
        let first = 1 + round * TEAM;
        (0..TEAM).for_each(|t| w.emit(0, &[("fork", first + t, 50)]));
        for (step, t) in (0..slice).flat_map(|step| (0..TEAM).map(move |t| (step, t))) {
            let at = (t + round) % TEAM * slice + step;
            let (left, right, new) = (cell(round, at), cell(round, at + 1), cell(round + 1, at));
            w.emit(
                first + t,
                &[("r", left, 51), ("r", right, 52), ("w", new, 53)],
            );
        }
        if round == ROUNDS - 2 {
            (0..2).for_each(|t| w.emit(first + t, &[("w", 500, 920)]));
        }
        (0..TEAM).for_each(|t| w.emit(0, &[("join", first + t, 54)]));
    }
    w.races.insert((920, 920));
}

/// One unguarded counter: quadratically many racing event pairs, two location pairs.
pub fn hot(w: &mut Writer, events: u64) {
    w.start(WORKERS);
    while w.events < events {
        let a = w.below(WORKERS);
        let pair = [1 + a, 1 + (a + 1 + w.below(WORKERS - 1)) % WORKERS];
        pair.iter().for_each(|&t| w.emit(t, &[("r", 500, 930)]));
        pair.iter().for_each(|&t| w.emit(t, &[("w", 500, 931)]));
        let work = w.private_work();
        w.emit(pair[0], &work);
    }
    w.races.extend([(930, 931), (931, 931)]);
}
