//! The suspects of random runs, against the definition applied to every pair of accesses.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::trace::formats::recorded::*;

const THREADS: u32 = 5;
const SITES: u32 = 24;
const LOCKS: u32 = 3;
const BARRIER: u32 = LOCKS;
const SEMAPHORE: u32 = LOCKS + 1;
const BYTES: u64 = 48;
const BASE: u64 = 0x7000_0000 - 20;

/// Site `n` is line `n` of `a.c`.
fn writer() -> Writer<Vec<u8>> {
    writer_of_threads("")
}

fn writer_of_threads(function: &str) -> Writer<Vec<u8>> {
    let mut out = Writer::new(Vec::new(), 1);
    out.note(Note::Module, &[], b"/app");
    out.note(Note::Build, &[1], b"");
    let file = out.file("a.c", None);
    for line in 1..=SITES {
        let code = out.code(&[Position {
            file,
            line,
            ..Position::default()
        }]);
        out.note(Note::Offset, &[0, line.into()], b"");
        out.site(code, 0);
    }
    (0..THREADS).for_each(|_| _ = out.thread(0, function));
    (0..=SEMAPHORE).for_each(|at| _ = out.sync(ADDRESSES, at.into()));
    out.note(Note::Barrier, &[BARRIER.into(), 1], b"");
    out
}

fn search(mut out: Writer<Vec<u8>>) -> Suspects {
    let accesses = out.accesses();
    out.define(&Definition::End { accesses });
    let file = out.finish().unwrap();
    suspects(|| &file[..], &|_| None, &Control::default()).unwrap()
}

fn lines(found: &Suspects) -> Vec<[u32; 2]> {
    let line = |spot: usize| found.spots[spot].line["a.c:".len()..].parse().unwrap();
    let pairs = found.list.iter();
    Vec::from_iter(pairs.map(|it| [line(it.first.spot), line(it.second)]))
}

fn access(site: u32, kind: Kind, start: u64, size: u64) -> Access {
    let (span, order) = (Span::at(start, size), 0);
    Access {
        span,
        site,
        kind,
        order,
    }
}

fn allocate(out: &mut Writer<Vec<u8>>, class: Class, start: u64, size: u64) {
    let object = Object {
        class,
        name: String::new(),
        origin: 0,
        size,
        shared: false,
    };
    out.block(&object, start);
}

type Times = [u32; THREADS as usize];

struct Made {
    access: Access,
    thread: usize,
    clock: Times,
    locks: Vec<(u32, bool)>,
}

impl Made {
    fn is_suspect_with(&self, later: &Self) -> bool {
        let (a, b) = (self.access, later.access);
        let clash = |a: &(u32, bool)| (later.locks.iter()).any(|b| a.0 == b.0 && !(a.1 && b.1));
        a.span.start < b.span.end()
            && b.span.start < a.span.end()
            && (a.kind.writes() || b.kind.writes())
            && !(a.kind.is_atomic() && b.kind.is_atomic())
            && !self.locks.iter().any(clash)
            && later.clock[self.thread] < self.clock[self.thread]
    }
}

/// Gives a run and its suspects. With `own_sites`, no site is used twice, so no marks are merged.
fn random_run(seed: u64, own_sites: bool) -> (Writer<Vec<u8>>, BTreeSet<[u32; 2]>) {
    let (mut random, mut out) = (Rng::with_seed(seed), writer());
    let mut clocks: Vec<Times> = vec![[1, 0, 0, 0, 0]];
    let mut held = vec![Vec::new(); THREADS as usize];
    let (mut made, mut expected) = (Vec::<Made>::new(), BTreeSet::new());
    let (sites, mut last_site) = (random.u32(2..=SITES), 0);
    while last_site < if own_sites { SITES } else { 150 } {
        let [thread, other] = [(); 2].map(|()| random.usize(..clocks.len()));
        let [number, target] = [thread, other].map(|it| it as u32);
        let order = |clocks: &mut Vec<Times>, from: usize, to: usize| {
            clocks[to] = std::array::from_fn(|at| clocks[to][at].max(clocks[from][at]));
            clocks[from][from] += 1;
        };
        match random.u32(..14) {
            0 | 1 if clocks.len() < THREADS as usize => {
                let child = clocks.len();
                out.act(number, Tag::Fork, 0, child as u32);
                clocks.push(std::array::from_fn(|at| u32::from(at == child)));
                order(&mut clocks, thread, child);
            }
            0 if other != thread => {
                out.act(number, Tag::Join, 0, target);
                order(&mut clocks, other, thread);
            }
            1..5 if other != thread => {
                let sync = random.choice([BARRIER, BARRIER, SEMAPHORE]).unwrap();
                let post = out.post(number, 0, sync);
                out.receive(target, Tag::Receive, 0, post);
                if sync == BARRIER {
                    order(&mut clocks, thread, other);
                }
            }
            5..8 => {
                let hold = (random.u32(..LOCKS), random.u32(..4) == 0);
                let own = held[thread].iter().position(|&it| it == hold);
                let tags = match own {
                    Some(at) => (held[thread].remove(at), [Tag::Release, Tag::SharedRelease]).1,
                    None => (held[thread].push(hold), [Tag::Acquire, Tag::SharedAcquire]).1,
                };
                out.act(number, tags[usize::from(hold.1)], 0, hold.0);
            }
            8 if random.u32(..8) == 0 => {
                allocate(&mut out, Class::Heap, BASE, BYTES);
                made.clear();
            }
            _ => {
                last_site += 1;
                let site = if own_sites {
                    last_site
                } else {
                    random.u32(1..=sites)
                };
                let kind = Kind::ALL[random.choice([0, 0, 0, 1, 1, 2, 3, 4]).unwrap()];
                let (size, rounds) = random.choice([(1, 1), (4, 1), (20, 1), (1, 40)]).unwrap();
                let start = BASE + random.u64(..=BYTES - size * rounds);
                for round in 0..rounds {
                    let new = Made {
                        access: access(site, kind, start + round * size, size),
                        thread,
                        clock: clocks[thread],
                        locks: held[thread].clone(),
                    };
                    out.access(number, new.access);
                    let earlier = made.iter().filter(|it| it.is_suspect_with(&new));
                    expected.extend(earlier.map(|it| [it.access.site, site]));
                    made.push(new);
                }
            }
        }
    }
    (out, expected)
}

/// `RACELENS_TRACES` raises the number of runs.
#[test]
fn no_suspect_is_lost_and_only_merged_marks_add_any() {
    let count = std::env::var("RACELENS_TRACES").map_or(150, |it| it.parse().unwrap());
    let mut total = 0;
    for seed in 0..count {
        let (out, expected) = random_run(seed, true);
        assert_eq!(BTreeSet::from_iter(lines(&search(out))), expected, "{seed}");
        let (out, expected) = random_run(seed, false);
        let found = BTreeSet::from_iter(lines(&search(out)));
        assert_eq!(&expected - &found, BTreeSet::new(), "seed {seed}");
        total += expected.len() as u64;
    }
    assert!(total > 10 * count);
}

#[test]
fn a_suspect_knows_which_visit_made_it_and_under_which_acquire() {
    let mut out = writer();
    out.act(0, Tag::Fork, 0, 1);
    for block in 0..3 {
        out.act(0, Tag::Acquire, 3, 0);
        (0..1000).for_each(|at| out.access(0, access(1, Kind::Write, 1000 * block + at, 1)));
        out.act(0, Tag::Release, 3, 0);
    }
    out.access(1, access(2, Kind::Read, 1700, 1));
    let found = search(out);
    assert_eq!(lines(&found), [[1, 2]]);
    let Suspect { first, acquire, .. } = found.list[0];
    let count = |it: Visit| (it.earlier, found.arrivals[it.spot]);
    assert_eq!(count(first), (1700, 3000));
    assert_eq!(acquire.map(count), Some((1, 3)));
}

#[test]
fn a_global_is_more_promising_than_a_block_that_was_filled_and_passed_on() {
    let mut out = writer();
    allocate(&mut out, Class::Heap, 100, 8);
    allocate(&mut out, Class::Global, 200, 8);
    out.act(0, Tag::Fork, 0, 1);
    for (thread, kind) in [(0, Kind::Write), (1, Kind::Read)] {
        out.access(thread, access(1 + thread, kind, 100, 8));
        out.access(thread, access(3 + thread, kind, 200, 8));
    }
    assert_eq!(lines(&search(out)), [[3, 4], [1, 2]]);
}

#[test]
fn two_tasks_of_one_worker_are_a_suspect_unless_the_memory_is_its_own() {
    let run = |function: &str| {
        let mut out = writer_of_threads(function);
        allocate(&mut out, Class::Global, 100, 8);
        allocate(&mut out, Class::Heap, 200, 8);
        for (site, kind) in [(1, Kind::Read), (2, Kind::Write)] {
            out.act(1, Tag::Acquire, 9, 0);
            out.access(1, access(4 + site, kind, 104, 4));
            out.act(1, Tag::Release, 9, 0);
            out.access(1, access(site, kind, 100, 4));
            out.access(1, access(2 + site, kind, 200, 8));
        }
        lines(&search(out))
    };
    assert_eq!(run("work"), [[1, 2]]);
    assert!(run("").is_empty(), "threads that are not alike are no pool");
}
