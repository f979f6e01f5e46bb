//! Writes a trace, and the pieces that several workloads share.

use std::collections::{BTreeSet, VecDeque};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

/// An operation, its variable, lock or thread, and its location.
pub type Op = (&'static str, u64, u32);

pub const WORKERS: u64 = 8;
const ACCOUNTS: u64 = 64;
const SETTINGS: u64 = 100;
pub const FIRST_FRESH: u64 = 1_000_000;

pub struct Writer {
    out: BufWriter<File>,
    pub events: u64,
    seed: u64,
    fresh: u64,
    pub races: BTreeSet<(u32, u32)>,
}

impl Writer {
    pub fn create(path: &Path, seed: u64) -> Self {
        Self {
            out: BufWriter::new(File::create(path).expect("create trace")),
            events: 0,
            seed,
            fresh: FIRST_FRESH,
            races: BTreeSet::new(),
        }
    }

    /// Completes the file, and gives the racing pairs of locations.
    pub fn finish(self) -> BTreeSet<(u32, u32)> {
        let file = self.out.into_inner().expect("write trace");
        // Otherwise the kernel would write the file back during the measurement.
        file.sync_all().expect("write trace");
        self.races
    }

    pub fn emit(&mut self, thread: u64, ops: &[Op]) {
        for &(op, target, location) in ops {
            let kind = match op {
                "fork" | "join" => 'T',
                "acq" | "rel" | "racq" | "rrel" => 'L',
                _ => 'V',
            };
            writeln!(self.out, "T{thread}|{op}({kind}{target})|{location}").expect("write trace");
            self.events += 1;
        }
    }

    pub fn below(&mut self, bound: u64) -> u64 {
        self.seed = self
            .seed
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.seed >> 33) % bound
    }

    pub fn fresh(&mut self) -> u64 {
        self.fresh += 1;
        self.fresh
    }

    pub fn start(&mut self, threads: u64) {
        (0..SETTINGS).for_each(|s| self.emit(0, &[("w", 1000 + s, 1)]));
        (1..=threads).for_each(|t| self.emit(0, &[("fork", t, 2)]));
    }

    /// Work that no other thread can disturb: a new object, and a setting that is only read.
    pub fn private_work(&mut self) -> Vec<Op> {
        let (object, setting) = (self.fresh(), 1000 + self.below(SETTINGS));
        let site = 100 + 4 * self.below(100) as u32;
        vec![
            ("r", setting, site),
            ("w", object, site + 1),
            ("r", object, site + 2),
            ("w", object, site + 3),
        ]
    }

    /// Race-free transfers under nested locks, finely interleaved, ending with no lock held.
    pub fn transfers(&mut self, until: u64) {
        let mut scripts = vec![VecDeque::<Op>::new(); WORKERS as usize];
        let mut held = [false; ACCOUNTS as usize];
        while self.events < until || scripts.iter().any(|s| !s.is_empty()) {
            let worker = self.below(WORKERS);
            let script = &mut scripts[worker as usize];
            if script.is_empty() && self.events < until {
                let a = self.below(ACCOUNTS - 1);
                let b = a + 1 + self.below(ACCOUNTS - 1 - a);
                script.extend([("acq", a, 10), ("acq", b, 11), ("r", a, 12), ("w", a, 13)]);
                script.extend([("r", b, 14), ("w", b, 15), ("rel", b, 16), ("rel", a, 17)]);
                (0..3).for_each(|_| script.extend(self.private_work()));
            }
            for _ in 0..=self.below(12) {
                match script.front() {
                    None => break,
                    Some(&("acq", lock, _)) if held[lock as usize] => break,
                    Some(&(op @ ("acq" | "rel"), lock, _)) => held[lock as usize] = op == "acq",
                    Some(_) => {}
                }
                self.emit(worker + 1, &[script.pop_front().expect("checked above")]);
            }
        }
    }
}
