//! Leaving out settled accesses changes no answer, and leaves out what it should.

use std::collections::BTreeSet;

use super::*;

/// `RACELENS_TRACES` raises the number of programs.
#[test]
fn the_reduced_trace_has_the_races_of_the_whole() {
    let count = std::env::var("RACELENS_TRACES").map_or(600, |it| it.parse().unwrap());
    let (mut racy, mut smaller, mut without_events) = (0, 0, 0);
    for seed in 0..count {
        let file = programs::run(seed, false);
        let (whole, reduced) = (parse_unreduced(&file), parse(&file).unwrap());
        let brief = parse_with(&file, RACES_ONLY).unwrap();
        let expected = races(&whole);
        for trace in [&reduced, &brief, &parse(&compacted(&file)).unwrap()] {
            assert_eq!(races(trace), expected, "seed {seed}:\n{}", text(&whole));
        }
        let counts = |trace: &Trace| (trace.event_count(), trace.thread_count());
        assert_eq!(counts(&brief), counts(&reduced), "seed {seed}");
        // A variable keeps its name, although the objects that its number counts are left out.
        let names = |trace: &Trace| {
            let accesses = trace.events().filter(|it| it.op.is_access());
            let name = |id| (trace.place(id).map(|it| it.line), trace.target_name(id));
            let names = accesses.map(|it| name(it.id));
            let object = |name: &str| name.split('+').next().unwrap().to_owned();
            BTreeSet::from_iter(names.map(|(line, name)| (line, object(&name))))
        };
        assert!(names(&reduced).is_subset(&names(&whole)), "seed {seed}");
        // The same run with some accesses marked as incidental, which changes only names.
        if seed % 3 == 0 {
            let file = programs::run(seed, true);
            let (reduced, brief) = (
                parse(&file).unwrap(),
                parse_with(&file, RACES_ONLY).unwrap(),
            );
            for trace in [&reduced, &brief, &parse(&compacted(&file)).unwrap()] {
                assert_eq!(races(trace), expected, "seed {seed}, incidental");
            }
            assert_eq!(counts(&brief), counts(&reduced), "seed {seed}, incidental");
        }
        racy += u64::from(!expected.is_empty());
        smaller += u64::from(!expected.is_empty() && reduced.len() < whole.len());
        without_events += u64::from(brief.len() < reduced.len());
    }
    println!("{racy} racy, {smaller} of them reduced; {without_events} needed no events");
    assert!(smaller > count / 5 && without_events > count / 5);
}

/// Thread 0 fills a buffer, `hand_over` runs, and thread 1 reads the buffer.
fn accesses_kept(hand_over: impl Fn(&mut Writer<Vec<u8>>)) -> usize {
    let mut out = writer(2, 3);
    out.sync(ADDRESSES, 0);
    (100..200).for_each(|at| out.access(0, access(1, Kind::Write, Span::at(at, 1))));
    hand_over(&mut out);
    (100..200).for_each(|at| out.access(1, access(2, Kind::Read, Span::at(at, 1))));
    let trace = parse(&finish(out)).unwrap();
    let lines = trace.events().filter_map(|event| trace.place(event.id));
    lines.filter(|place| place.line < 3).count()
}

#[test]
fn a_buffer_is_settled_by_what_every_schedule_keeps_and_by_nothing_else() {
    let flag = |kind| access(3, kind, Span::at(8, 4));
    let sections = |out: &mut Writer<_>, kinds: [Kind; 2]| {
        for (thread, kind) in (0..).zip(kinds) {
            out.act(thread, Tag::Acquire, 3, 0);
            out.access(thread, flag(kind));
            out.act(thread, Tag::Release, 3, 0);
        }
    };
    let signal = |out: &mut Writer<_>| {
        let post = out.post(0, 3, 0);
        out.receive(1, Tag::Receive, 3, post);
    };
    let atomic = |out: &mut Writer<_>| {
        out.access(0, flag(Kind::AtomicWrite));
        out.access(1, flag(Kind::AtomicRead));
    };
    assert_eq!(accesses_kept(|out| out.act(0, Tag::Fork, 3, 1)), 0);
    assert_eq!(accesses_kept(|out| out.act(1, Tag::Join, 3, 0)), 0);
    assert_eq!(accesses_kept(signal), 0);
    assert_eq!(accesses_kept(atomic), 0);
    assert_eq!(
        accesses_kept(|it| sections(it, [Kind::Write, Kind::Read])),
        0
    );
    assert_eq!(accesses_kept(|it| sections(it, [Kind::Write; 2])), 200);
    assert_eq!(accesses_kept(|_| {}), 200);
}

#[test]
fn a_counter_that_is_hammered_takes_a_few_events() {
    let mut out = writer(2, 2);
    for thread in 0..2 {
        for _ in 0..100_000 {
            out.access(thread, access(1, Kind::Read, Span::at(8, 4)));
            out.access(thread, access(2, Kind::Write, Span::at(8, 4)));
        }
    }
    let trace = parse(&finish(out)).unwrap();
    assert_eq!((trace.len(), races(&trace)), (8, [[1, 2]].into()));
}

#[test]
fn a_table_that_is_read_under_many_locks_is_settled_until_it_is_written() {
    let trace = |is_written_later: bool| {
        let (mut out, table) = (writer(2, 3), Span::at(100, 4));
        out.access(0, access(1, Kind::Write, table));
        out.act(0, Tag::Fork, 1, 1);
        for address in 0..40 {
            let (lock, thread) = (out.sync(ADDRESSES, address), address as u32 % 2);
            out.act(thread, Tag::Acquire, 1, lock);
            out.access(thread, access(2, Kind::Read, table));
            out.act(thread, Tag::Release, 1, lock);
        }
        if is_written_later {
            out.access(0, access(3, Kind::Write, table));
        }
        parse(&finish(out)).unwrap()
    };
    assert!(!trace(false).events().any(|it| it.op.is_access()));
    assert_eq!(races(&trace(true)), [[2, 3]].into());
}

#[test]
fn a_broken_lock_is_reported_even_without_suspects() {
    let mut out = writer(2, 1);
    out.sync(ADDRESSES, 0);
    (0..2).for_each(|thread| out.act(thread, Tag::Acquire, 1, 0));
    assert!(!parse_with(&finish(out), RACES_ONLY).unwrap().is_exact());
}
