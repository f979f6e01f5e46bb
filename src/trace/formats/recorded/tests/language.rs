//! The races of happens-before, against the rules of C++ applied naively to the records.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use fastrand::Rng;

use super::*;
use crate::predict::{self, Evidence, Options, Verdict, Weakness};

const THREADS: u32 = 4;
const RELAXED: u8 = 1;
const ACQUIRE: u8 = 3;
const RELEASE: u8 = 4;
const LOCK: u32 = 0;
const SEMAPHORE: u32 = 1;
const CONDITION: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Act {
    /// A variable, and C11's number of the memory order plus one.
    Access(u64, Kind, u8),
    Fence(u8),
    /// In shared mode or not.
    Lock(bool),
    Unlock(bool),
    /// The holder.
    FailToLock(u32),
    Post,
    /// Takes a token of the semaphore.
    Take,
    Signal,
    /// Wakes from the last signal.
    Wake,
    Fork(u32),
    Join(u32),
}

/// Each step is a thread, a line and what it does there.
type Run = Vec<(u32, u32, Act)>;

fn random_run(seed: u64) -> Run {
    let mut random = Rng::with_seed(seed);
    let (mut run, mut running, mut started) = (Run::new(), vec![0], 1);
    let (mut holders, mut tokens) = (Vec::<(u32, bool)>::new(), 0);
    let lines = random.choice([5, 100]).unwrap();
    let mut thread = 0;
    for step in 0..random.u32(10..60) {
        let other = running[random.usize(..running.len())];
        // Long turns make chains of hand-overs, and few races that M2 finds too.
        if random.u32(..3) == 0 {
            thread = other;
        }
        let hold = |thread| holders.iter().position(|it: &(u32, bool)| it.0 == thread);
        let (order, shared) = (
            random.choice([1, 1, 2, 3, 4, 4, 5, 6]).unwrap(),
            random.bool(),
        );
        let act = match random.u32(..24) {
            0..12 if started < THREADS && step < 8 => {
                running.push(started);
                started += 1;
                Act::Fork(started - 1)
            }
            0 if other != thread && hold(other).is_none() && step > 20 => {
                running.retain(|&it| it != other);
                Act::Join(other)
            }
            0..3 => Act::Fence(order),
            3..6 => match hold(thread) {
                Some(at) => Act::Unlock(holders.remove(at).1),
                None if holders.iter().all(|it| it.1 && shared) => {
                    holders.push((thread, shared));
                    Act::Lock(shared)
                }
                None => Act::FailToLock(holders[0].0),
            },
            6 if tokens > 0 => {
                tokens -= 1;
                Act::Take
            }
            6 => {
                tokens += 1;
                Act::Post
            }
            7 if shared && run.iter().any(|it| it.2 == Act::Signal) => Act::Wake,
            7 => Act::Signal,
            8..17 => Act::Access(random.u64(..2), Kind::ALL[random.usize(2..5)], order),
            17 => Act::Access(random.u64(..2), Kind::ALL[random.usize(..2)], 0),
            _ => Act::Access(random.u64(2..6), Kind::ALL[random.usize(..2)], 0),
        };
        run.push((thread, step % lines + 1, act));
    }
    run
}

fn file(run: &Run, with_language: bool) -> Vec<u8> {
    let mut out = writer(THREADS, 100);
    if with_language {
        out.define(&Definition::Language);
    }
    (0..3).for_each(|at| _ = out.sync(ADDRESSES, 1000 + at));
    let (mut tokens, mut signal) = (std::collections::VecDeque::new(), 0);
    for &(thread, site, act) in run {
        let mut emit = |tag, target| out.act(thread, tag, site, target);
        match act {
            Act::Access(variable, kind, order) => {
                let plain = access(site, kind, Span::at(8 * variable, 8));
                out.access(thread, Access { order, ..plain });
            }
            Act::Fence(order) => emit(Tag::Fence, order.into()),
            Act::Lock(false) => emit(Tag::Acquire, LOCK),
            Act::Lock(true) => emit(Tag::SharedAcquire, LOCK),
            Act::Unlock(false) => emit(Tag::Release, LOCK),
            Act::Unlock(true) => emit(Tag::SharedRelease, LOCK),
            Act::FailToLock(holder) => out.busy(thread, site, LOCK, holder),
            Act::Post => {
                emit(Tag::Change, SEMAPHORE);
                tokens.push_back(out.post(thread, site, SEMAPHORE));
            }
            Act::Take => {
                out.receive(thread, Tag::Receive, site, tokens.pop_front().unwrap());
                out.act(thread, Tag::Change, site, SEMAPHORE);
            }
            Act::Signal => signal = out.post(thread, site, CONDITION),
            Act::Wake => out.receive(thread, Tag::Wake, site, signal),
            Act::Fork(child) => emit(Tag::Fork, child),
            Act::Join(child) => emit(Tag::Join, child),
        }
    }
    finish(out)
}

fn acquires(order: u8) -> bool {
    [2, ACQUIRE, 5, 6].contains(&order)
}

/// The pairs of steps where the first synchronises with the second through an atomic.
fn through_atomics(run: &Run) -> Vec<(usize, usize)> {
    let mut edges = Vec::new();
    let fences = |thread, test: fn(u8) -> bool| {
        let is_fence = move |step: &(u32, u32, Act)| matches!(step.2, Act::Fence(it) if test(it));
        (0..run.len()).filter(move |&at| run[at].0 == thread && is_fence(&run[at]))
    };
    for (head, &(writer, _, act)) in run.iter().enumerate() {
        let Act::Access(variable, Kind::AtomicWrite | Kind::AtomicUpdate, order) = act else {
            continue;
        };
        let releases = fences(writer, |order| order >= RELEASE).filter(|&fence| fence < head);
        let releases = Vec::from_iter(releases.chain((order >= RELEASE).then_some(head)));
        // Goes through the accesses up to the end of the release sequence.
        for (at, &(thread, _, act)) in run.iter().enumerate().skip(head + 1) {
            match act {
                Act::Access(other, ..) if other != variable => {}
                Act::Access(_, Kind::AtomicRead | Kind::AtomicUpdate, order) => {
                    let later = fences(thread, acquires).filter(|&fence| fence > at);
                    for acquire in later.chain(acquires(order).then_some(at)) {
                        edges.extend(releases.iter().map(|&release| (release, acquire)));
                    }
                }
                Act::Access(_, Kind::AtomicWrite, _) if thread == writer => {}
                Act::Access(_, Kind::AtomicWrite | Kind::Write, _) => break,
                _ => {}
            }
        }
    }
    edges
}

/// The racing pairs of steps.
fn naive_races(run: &Run) -> Vec<(usize, usize)> {
    let edges = through_atomics(run);
    let is_edge = |a: usize, b: usize| {
        let ((first, _, before), (second, _, after)) = (run[a], run[b]);
        first == second
            || edges.contains(&(a, b))
            || before == Act::Fork(second)
            || after == Act::Join(first)
            || match (before, after) {
                (Act::Unlock(a), Act::Lock(b)) => !(a && b),
                (Act::Fork(a), Act::Join(b)) => a == b,
                pair => pair == (Act::Post, Act::Take),
            }
    };
    // By step: those that happen before it, as bits.
    let mut before = Vec::<u64>::new();
    let mut races = Vec::new();
    for b in 0..run.len() {
        let direct = (0..b).filter(|&a| is_edge(a, b));
        before.push(direct.fold(0, |all, a| all | before[a] | 1 << a));
        for a in (0..b).filter(|&a| before[b] >> a & 1 == 0) {
            if let (Act::Access(x, first, _), Act::Access(y, second, _)) = (run[a].2, run[b].2)
                && x == y
                && (first.writes() || second.writes())
                && !(first.is_atomic() && second.is_atomic())
            {
                races.push((a, b));
            }
        }
    }
    races
}

fn line_pair(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

/// `RACELENS_TRACES` raises the number of runs.
#[test]
fn the_races_are_those_of_prediction_and_those_of_the_rules_of_cpp() {
    let count = std::env::var("RACELENS_TRACES").map_or(600, |it| it.parse().unwrap());
    let mut with_more = 0;
    for seed in 0..count {
        let run = random_run(seed);
        let predicted = races(&parse_unreduced(&file(&run, false)));
        let naive = naive_races(&run).into_iter();
        let naive = BTreeSet::from_iter(naive.map(|(a, b)| line_pair(run[a].1, run[b].1)));
        let (expected, file) = (&predicted | &naive, file(&run, true));
        let brief = parse_with(&file, RACES_ONLY).unwrap();
        for trace in [
            parse_unreduced(&file),
            brief,
            parse(&compacted(&file)).unwrap(),
        ] {
            assert_eq!(races(&trace), expected, "seed {seed}: {run:#?}");
        }
        with_more += u64::from(expected != predicted);
    }
    println!("{with_more} runs have a race that only the language's rules find");
    assert!(with_more > count / 10);
}

#[test]
fn every_unordered_event_pair_is_listed_once_and_has_a_witness() {
    let (options, control) = (Options::default(), Control::default());
    for run in (0..100)
        .map(random_run)
        .filter(|run| run.iter().any(|it| it.1 > 5))
    {
        let trace = parse_unreduced(&file(&run, true));
        let line = |event| trace.place(event).unwrap().line;
        let mut listed = BTreeSet::new();
        let sink = |a, b, verdict| {
            let Verdict::Race(witness) = verdict else {
                panic!("{run:#?}")
            };
            let steps = Vec::from_iter(witness.steps(&trace));
            assert!(steps.ends_with(&[a, b]) && steps.len() == witness.len());
            if let Evidence::Run(link) = witness.evidence() {
                let link = link.expect("without a link, M2 proves the race");
                assert!(a <= link.write && link.write < link.read && link.read < b);
            }
            let decided = predict::decide(&trace, b, a, &options, &control);
            assert!(matches!(decided, Ok(Verdict::Race(_))));
            assert!(listed.insert([line(a), line(b)]));
            ControlFlow::Continue(())
        };
        predict::event_pairs(&trace, &options, &control, sink).unwrap();
        assert_eq!(listed, races(&trace), "{run:#?}");
    }
}

/// Thread 1 writes the data, the steps run, and thread 2 reads the data. Gives the link of that race.
fn weakness(steps: &[(u32, Act)]) -> Option<Weakness> {
    let data = |kind| Act::Access(9, kind, 0);
    let mut run = vec![(1, 1, data(Kind::Write))];
    run.extend(steps.iter().map(|&(thread, act)| (thread, 2, act)));
    run.push((2, 3, data(Kind::Read)));
    let trace = parse(&file(&run, true)).unwrap();
    let proofs = proofs(&trace, &mut |_| false);
    let race = proofs
        .iter()
        .find(|it| trace.place(it.first).unwrap().line == 1)?;
    match race.witness.evidence() {
        Evidence::Run(Some(link)) => Some(link.weakness),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_link_says_what_was_too_weak() {
    let store = |order| (1, Act::Access(0, Kind::AtomicWrite, order));
    let load = |order| (2, Act::Access(0, Kind::AtomicRead, order));
    let relaxed = |write, read| Some(Weakness::Relaxed { write, read });
    assert_eq!(weakness(&[store(RELEASE), load(ACQUIRE)]), None);
    assert_eq!(
        weakness(&[store(RELAXED), load(ACQUIRE)]),
        relaxed(true, false)
    );
    assert_eq!(
        weakness(&[store(RELEASE), load(RELAXED)]),
        relaxed(false, true)
    );
    let fenced = [(1, Act::Fence(RELEASE)), store(RELAXED), load(RELAXED)];
    assert_eq!(weakness(&fenced), relaxed(false, true));

    let plain = [1, 0].map(|at| Act::Access(0, Kind::ALL[at], 0));
    let flag = weakness(&[(1, plain[0]), (2, plain[1])]);
    assert_eq!(flag, Some(Weakness::RacyFlag));
    let failed = weakness(&[(1, Act::Lock(false)), (2, Act::FailToLock(1))]);
    assert_eq!(failed, Some(Weakness::FailedTry));
    // The link is found behind real synchronisation too.
    let relayed = [
        (1, Act::Signal),
        (3, Act::Wake),
        (3, Act::Post),
        (2, Act::Take),
    ];
    assert_eq!(weakness(&relayed), Some(Weakness::Signal));
}

#[test]
fn an_example_is_hidden_only_if_all_of_its_lines_are() {
    let (options, control) = (Options::default(), Control::default());
    for run in (0..150).map(random_run) {
        let trace = parse_unreduced(&file(&run, true));
        let line = |event| trace.place(event).unwrap().line;
        let is_hidden = |event: EventId| event.0.is_multiple_of(3);
        let mut shown = BTreeSet::new();
        let sink = |a, b, _| {
            shown.extend((!is_hidden(a) && !is_hidden(b)).then(|| line_pair(line(a), line(b))));
            ControlFlow::Continue(())
        };
        predict::event_pairs(&trace, &options, &control, sink).unwrap();
        let proofs = proofs(&trace, &mut |event| is_hidden(event));
        assert_eq!(proofs.len(), races(&trace).len());
        let examples = proofs
            .iter()
            .filter(|it| !is_hidden(it.first) && !is_hidden(it.second));
        let examples = examples.map(|it| line_pair(line(it.first), line(it.second)));
        assert_eq!(BTreeSet::from_iter(examples), shown, "{run:#?}");
    }
}
