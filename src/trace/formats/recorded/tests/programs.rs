//! Random runs of small programs, which mostly follow some discipline and now and then do not.

use fastrand::Rng;

use super::*;

const THREADS: u32 = 4;
const SITES: u32 = 120;
const LOCKS: u32 = 2;
const BUFFERS: usize = 3;
const BUFFER_BYTES: u64 = 32;
/// Puts the end of one of the shadow's leaves inside a buffer.
const BASE: u64 = 0x7000_0000 - 44;

struct Program {
    random: Rng,
    out: Writer<Vec<u8>>,
    /// Whether memory is given by objects, as in version 1, or by addresses.
    by_objects: bool,
    /// One access in so many ignores the discipline.
    care: u32,
    has_incidental_accesses: bool,
    running: Vec<u32>,
    started: u32,
    /// By lock: its holders, and whether they share it.
    holds: [Vec<(u32, bool)>; LOCKS as usize],
    /// Buffer `n` belongs to a thread, or else to lock `n`. The last has atomics.
    owners: [Option<u32>; BUFFERS],
    buffers: [Span; BUFFERS + 1],
    last_site: u32,
}

/// The file of a run.
pub fn run(seed: u64, has_incidental_accesses: bool) -> Vec<u8> {
    let mut random = Rng::with_seed(seed);
    let mut program = Program {
        out: writer(THREADS, SITES),
        by_objects: random.bool(),
        care: random.choice([2, 10, 40, u32::MAX]).unwrap(),
        has_incidental_accesses,
        running: vec![0],
        started: 1,
        holds: Default::default(),
        owners: std::array::from_fn(|at| (at >= LOCKS as usize || random.bool()).then_some(0)),
        buffers: Default::default(),
        last_site: 0,
        random,
    };
    if !program.by_objects && seed.is_multiple_of(2) {
        program.out.define(&Definition::Language);
    }
    (0..=BUFFERS).for_each(|buffer| program.allocate(buffer));
    for sync in 0..=u64::from(LOCKS) {
        program.out.sync(program.buffers[0].space, sync);
    }
    for _ in 0..program.random.usize(20..70) {
        program.step();
    }
    let mut file = finish(program.out);
    if program.by_objects {
        file[MAGIC.len()] = 1;
    }
    file
}

impl Program {
    fn allocate(&mut self, buffer: usize) {
        let mut span = Span::at(BASE + buffer as u64 * BUFFER_BYTES, BUFFER_BYTES);
        match self.by_objects {
            true => (span.space, span.start) = (self.out.object(&heap(span.size)), 0),
            false => self.out.block(&heap(span.size), span.start),
        }
        self.buffers[buffer] = span;
    }

    fn site(&mut self) -> u32 {
        self.last_site = self.last_site % SITES + 1;
        self.last_site
    }

    fn any_thread(&mut self) -> u32 {
        self.running[self.random.usize(..self.running.len())]
    }

    fn step(&mut self) {
        let (thread, other) = (self.any_thread(), self.any_thread());
        let buffer = self.random.usize(..BUFFERS);
        let is_holding = |thread| self.holds.iter().flatten().any(|it| it.0 == thread);
        match self.random.u32(..20) {
            0..4 if self.started < THREADS => {
                self.out.act(thread, Tag::Fork, 0, self.started);
                self.running.push(self.started);
                self.give(buffer, thread, self.started);
                self.started += 1;
            }
            0 if other != thread && !is_holding(other) => {
                self.out.act(thread, Tag::Join, 0, other);
                self.running.retain(|&it| it != other);
                (0..BUFFERS).for_each(|buffer| self.give(buffer, other, thread));
            }
            1..6 => self.hand_over(buffer, thread, other),
            6 => self.allocate(buffer),
            7 => self.atomic(thread, None),
            8..13 => self.lock_or_unlock(thread),
            _ => self.work(thread, buffer),
        }
    }

    fn give(&mut self, buffer: usize, from: u32, to: u32) {
        if self.owners[buffer] == Some(from) {
            self.owners[buffer] = Some(to);
        }
    }

    /// Some of these ways order the two threads in every schedule, and some only in this one.
    fn hand_over(&mut self, buffer: usize, from: u32, to: u32) {
        let (lock, is_free) = (self.random.u32(..LOCKS), self.holds.concat().is_empty());
        let flag = Span {
            size: 1,
            ..self.buffers[BUFFERS]
        };
        match self.random.u32(..7) {
            0 | 1 => {
                let post = self.out.post(from, 0, LOCKS);
                self.out.receive(to, Tag::Receive, 0, post);
            }
            way @ 2..5 if is_free => {
                for (thread, kind) in [(from, Kind::Write), (to, Kind::Read)] {
                    let site = self.site();
                    self.out.act(thread, Tag::Acquire, site, lock);
                    match way {
                        2 if self.random.bool() => self.out.act(thread, Tag::Unseen, site, lock),
                        2 => {}
                        _ => self.out.access(thread, access(site, kind, flag)),
                    }
                    self.work(thread, buffer);
                    self.out.act(thread, Tag::Release, site, lock);
                }
            }
            _ => {
                let kind = Kind::ALL[self.random.usize(3..5)];
                self.atomic(from, Some(kind));
                let kind = Kind::ALL[self.random.choice([2, 4]).unwrap()];
                self.atomic(to, Some(kind));
            }
        }
        self.give(buffer, from, to);
    }

    fn atomic(&mut self, thread: u32, kind: Option<Kind>) {
        let mut span = self.buffers[BUFFERS];
        (span.start, span.size) = (span.start + 8, 4);
        let kinds = if self.random.u32(..self.care) == 0 {
            0..5
        } else {
            2..5
        };
        let kind = kind.unwrap_or(Kind::ALL[self.random.usize(kinds)]);
        let mut access = access(self.site(), kind, span);
        if kind.is_atomic() && self.random.u32(..3) == 0 {
            access.order = self.random.u8(1..=6);
        }
        self.out.access(thread, access);
    }

    fn lock_or_unlock(&mut self, thread: u32) {
        let (lock, shared) = (self.random.u32(..LOCKS), self.random.u32(..3) == 0);
        let holds = &mut self.holds[lock as usize];
        if let Some(at) = holds.iter().position(|it| it.0 == thread) {
            let tag = [Tag::Release, Tag::SharedRelease][usize::from(holds.remove(at).1)];
            self.out.act(thread, tag, 0, lock);
        } else if holds.iter().all(|it| it.1 && shared) {
            holds.push((thread, shared));
            let tag = [Tag::Acquire, Tag::SharedAcquire][usize::from(shared)];
            self.out.act(thread, tag, 0, lock);
            self.work(thread, lock as usize);
        }
    }

    /// One access, a wide one, or a loop. Accesses start anywhere, so they overlap in all ways.
    fn work(&mut self, thread: u32, buffer: usize) {
        let hold = |lock: usize| self.holds[lock].iter().find(|it| it.0 == thread);
        let only_reads = match self.owners[buffer] {
            _ if self.random.u32(..self.care) == 0 => Some(false),
            Some(owner) => (owner == thread).then_some(false),
            None => hold(buffer).map(|it| it.1),
        };
        let Some(only_reads) = only_reads else { return };
        let rounds = self.random.choice([1, 1, 1, 7, 16]).unwrap();
        let is_counter = self.random.u32(..4) == 0;
        let mut body: Vec<(Access, i64)> = Vec::new();
        for _ in 0..self.random.usize(1..4) {
            let size = self.random.choice([1, 1, 2, 4, 8, 20]).unwrap();
            let room = BUFFER_BYTES - size;
            let step = self.random.u64(..=room / rounds) * u64::from(!is_counter);
            let mut span = Span {
                size,
                ..self.buffers[buffer]
            };
            span.start += self.random.u64(..=room - step * (rounds - 1));
            let mut stride = step as i64;
            if self.random.bool() {
                (span.start, stride) = (span.start + step * (rounds - 1), -stride);
            }
            if let Some((first, _)) = body.first().filter(|_| is_counter) {
                span = first.span;
            }
            let kind = Kind::ALL[usize::from(!only_reads && self.random.bool())];
            let mut access = access(self.site(), kind, span);
            if self.has_incidental_accesses && !kind.is_atomic() && span.start % 3 == 1 {
                access.order = Access::INCIDENTAL;
            }
            body.push((access, stride));
        }
        for round in 0..rounds as i64 {
            for &(mut access, stride) in &body {
                access.span.start = access.span.start.wrapping_add_signed(stride * round);
                self.out.access(thread, access);
            }
        }
    }
}
