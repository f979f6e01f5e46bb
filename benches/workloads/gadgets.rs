//! Small solved traces, replayed again and again between transfers, on new variables and locks.
//!
//! Each keeps exactly the races that it has alone, so its near misses must be refuted every time.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use super::writer::{WORKERS, Writer};

const OPS: [&str; 9] = ["r", "w", "ar", "aw", "arw", "acq", "rel", "racq", "rrel"];

/// `THREAD|op(target)` for each event, and the numbers of the racing events in pairs.
type Gadget = (Vec<String>, String);

/// The examples of the M2 paper.
pub fn from_paper(w: &mut Writer, events: u64) {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let files = fs::read_dir(cases).expect("list cases");
    let mut names: Vec<_> = files
        .map(|entry| entry.expect("list cases").path())
        .collect();
    names.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with("paper-") && name.ends_with(".std")
    });
    names.sort();
    let read = |path: &Path| fs::read_to_string(path).expect("read case");
    let solved = names.iter().map(|path| {
        let lines = read(path).lines().map(str::to_owned).collect();
        (lines, read(&path.with_extension("races")))
    });
    replay(w, events, &solved.collect::<Vec<_>>());
}

/// Random traces that M2 alone cannot decide.
pub fn random(w: &mut Writer, events: u64) {
    let lines = include_str!("../../tests/hard-traces.txt").lines();
    let solved = lines.filter(|line| !line.starts_with('#')).map(|line| {
        let (events, races) = line.split_once(" = ").expect("events = races");
        (
            events.split(' ').map(str::to_owned).collect(),
            races.to_owned(),
        )
    });
    replay(w, events, &solved.collect::<Vec<_>>());
}

fn replay(w: &mut Writer, events: u64, solved: &[Gadget]) {
    assert!(!solved.is_empty(), "no gadgets");
    w.start(WORKERS);
    for (number, (lines, races)) in (0..).zip(solved).cycle() {
        if w.events >= events {
            break;
        }
        w.transfers(w.events + 2000);
        let (base, shift) = (1000 + 100 * number, w.below(WORKERS));
        let mut targets = HashMap::new();
        for (line, text) in (1..).zip(lines) {
            let parts: Vec<_> = text.split(['|', '(', ')']).collect();
            let op = OPS.into_iter().find(|&op| op == parts[1]);
            let thread: u64 = parts[0][1..].parse().expect("thread number");
            let target = *targets.entry(parts[2]).or_insert_with(|| w.fresh());
            let op = (op.expect("an access or a lock"), target, base + line);
            w.emit(1 + (thread + shift) % WORKERS, &[op]);
        }
        let numbers = races.split(|c: char| !c.is_ascii_digit());
        let ends: Vec<u32> = numbers.filter_map(|n| n.parse().ok()).collect();
        let pairs = ends.chunks(2).map(|pair| (base + pair[0], base + pair[1]));
        w.races.extend(pairs);
    }
}
