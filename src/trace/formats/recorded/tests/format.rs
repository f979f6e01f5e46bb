//! The bytes of the format: samples, damage, and files that ask for too much.

use super::super::codec::Event;
use super::*;

const VERSION_1: &[u8] = include_bytes!("../../../../../tests/record/version-1.trace");
const VERSION_2: &[u8] = include_bytes!("../../../../../tests/record/version-2.trace");
const VERSION_3: &[u8] = include_bytes!("../../../../../tests/record/version-3.trace");

fn cause(bytes: &[u8]) -> String {
    parse(bytes).unwrap_err().to_string()
}

fn packed(sample: &[u8], records: &[u8]) -> Vec<u8> {
    [&sample[..HEADER], &zstd::encode_all(records, 1).unwrap()].concat()
}

/// Every access and event of a file.
#[derive(Default)]
struct Records {
    accesses: Vec<(u32, Access)>,
    events: Vec<Event>,
    notes: Vec<u8>,
}

impl Records {
    fn of(bytes: &[u8]) -> Self {
        let mut records = Self::default();
        decode(bytes, &mut records, &Control::default()).unwrap();
        records
    }
}

impl Visitor for Records {
    fn define(&mut self, definition: &Definition) {
        if let Definition::Note(tag, _) = definition {
            self.notes.push(*tag);
        }
    }

    fn event(&mut self, event: Event) {
        self.events.push(event);
    }

    fn access(&mut self, thread: u32, access: Access) {
        self.accesses.push((thread, access));
    }
}

#[test]
fn the_samples_keep_their_meaning() {
    let expected = include_str!("../../../../../tests/record/version-1.txt");
    assert_eq!(text(&parse_unreduced(VERSION_1)), expected);
    let expected = include_str!("../../../../../tests/record/version-2.txt");
    assert_eq!(text(&parse_unreduced(VERSION_2)), expected);
}

/// The sample is a recording of `tests/record/programs/process/sample.c`.
#[test]
fn version_2_has_memory_orders_fences_tries_and_code_offsets() {
    let records = Records::of(VERSION_2);
    let atomics = records.accesses.iter().filter(|it| it.1.kind.is_atomic());
    let [relaxed, acquire, release, sequential] = [1, 3, 4, 6];
    assert_eq!(
        Vec::from_iter(atomics.map(|it| (it.1.kind, it.1.order))),
        [
            (Kind::AtomicWrite, relaxed),
            (Kind::AtomicUpdate, sequential),
            (Kind::AtomicRead, acquire)
        ]
    );
    let target = |tag| Some(records.events.iter().find(|it| it.tag == tag)?.target);
    assert_eq!(target(Tag::Fence), Some(release.into()));
    assert_eq!(target(Tag::TryAcquire), Some(target(Tag::Acquire).unwrap()));
    assert!(records.notes.contains(&(Note::Module as u8)));
    assert!(records.notes.contains(&(Note::Offset as u8)));
}

#[test]
fn loops_come_back_access_for_access() {
    let mut random = fastrand::Rng::with_seed(3);
    let (mut out, mut written) = (writer(2, 4), Vec::new());
    for _ in 0..200 {
        let (thread, rounds) = (random.u32(..2), random.i64(1..20).pow(random.u32(1..4)));
        let body = Vec::from_iter((0..random.usize(1..5)).map(|_| {
            let span = Span::at((1 << 40) + random.u64(..1000), random.u64(1..3) * 4);
            let first = access(random.u32(1..5), Kind::ALL[random.usize(..2)], span);
            (first, random.choice([0, 1, 8, 8, -8, 1 << 20]).unwrap())
        }));
        for round in 0..rounds {
            for &(mut access, stride) in &body {
                access.span.start = access.span.start.wrapping_add_signed(stride * round);
                out.access(thread, access);
                written.push((thread, access));
            }
        }
    }
    assert!(Records::of(&finish(out)).accesses == written);

    let mut out = writer(1, 1);
    (0..60_000).for_each(|at| out.access(0, access(1, Kind::Read, Span::at(8 * at, 8))));
    assert!(zstd::decode_all(&finish(out)[HEADER..]).unwrap().len() < 100);
}

#[test]
fn accesses_meet_exactly_where_their_bytes_overlap() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let accesses = Vec::from_iter((1..=6).map(|line| {
            let span = Span::at(random.u64(..24), random.u64(1..9));
            let kind = Kind::ALL[random.usize(..2)];
            (random.u32(..2), access(line, kind, span))
        }));
        let mut out = writer(2, 6);
        for &(thread, access) in &accesses {
            out.access(thread, access);
        }
        let trace = parse_unreduced(&finish(out));
        let events = |line| {
            let ids = trace.events().map(|event| event.id);
            Vec::from_iter(ids.filter(|&id| trace.place(id).unwrap().line == line))
        };
        for (thread, a) in &accesses {
            for (other, b) in &accesses {
                let overlap = a.span.start < b.span.end() && b.span.start < a.span.end();
                let expected = overlap && thread != other && (a.kind.writes() || b.kind.writes());
                let meets = |&a: &_| events(b.site).iter().any(|&b| trace.conflict(a, b));
                assert_eq!(events(a.site).iter().any(meets), expected, "{accesses:?}");
            }
        }
    }
}

#[test]
fn a_file_that_is_cut_short_or_changed_is_refused() {
    for sample in [VERSION_1, VERSION_2, VERSION_3] {
        let whole = text(&parse(sample).unwrap());
        for at in (MAGIC.len()..sample.len()).filter(|at| at % 3 == 0 || *at < 40) {
            assert!(parse(&sample[..at]).is_err(), "cut at {at}");
            let mut changed = sample.to_vec();
            changed[at] ^= 0x10;
            // A few bits of zstd's header do not affect the content.
            assert!(parse(&changed).ok().is_none_or(|it| text(&it) == whole));
        }
        assert!(parse(&[sample, b"more"].concat()).is_err());
    }
}

#[test]
fn damaged_records_never_panic() {
    for sample in [VERSION_1, VERSION_2, VERSION_3] {
        let records = zstd::decode_all(&sample[HEADER..]).unwrap();
        let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..1500 {
            let mut records = records.clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..records.len());
                records[at] = [random.u8(..), random.u8(..4), random.u8(..54)][random.usize(..3)];
            }
            match parse(&packed(sample, &records)) {
                Ok(trace) => trace
                    .events()
                    .for_each(|event| drop((trace.stack(event.id), trace.source_name(event.id)))),
                Err(_) => refused += 1,
            }
        }
        assert!((1..1500).contains(&refused));
    }
}

#[test]
fn sizes_that_lie_are_not_believed() {
    let huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f];
    let after = |start: &[u8]| cause(&packed(VERSION_2, &[start, &huge].concat()));
    assert!(after(&[Tag::Root as u8]).contains("a text has"));
    assert!(after(&[Tag::Code as u8]).contains("cut short"));
    assert!(after(&[Tag::Loop as u8, 1]).contains("a loop has"));
    let wide_window = [0x28, 0xb5, 0x2f, 0xfd, 0x00, 0x88, 1, 0, 0];
    assert!(cause(&[&VERSION_1[..HEADER], &wide_window].concat()).contains("too much memory"));
}

#[test]
fn a_tiny_file_that_asks_for_gigabytes_is_refused_with_the_culprits() {
    let mut out = writer(2, 3);
    out.block(&heap(1 << 20), 0);
    (0..50_000).for_each(|at| out.access(0, access(2, Kind::Write, Span::at(at, 1))));
    for round in 0..5000 {
        out.access(round % 2, access(3, Kind::Write, Span::at(0, 1 << 20)));
    }
    let file = finish(out);
    assert!(file.len() < 1000);
    let cause = cause(&file);
    let culprits = "above all \"heap@a.c:1\", at \"/project/a.c:3\". ";
    for part in ["1500 MiB", culprits, "--max-memory"] {
        assert!(cause.contains(part), "{cause}");
    }
}

#[test]
fn errors_say_what_is_wrong() {
    let newer = [&MAGIC[..], &4u32.to_le_bytes()].concat();
    assert!(cause(&newer).contains("has version 4"));
    assert_eq!(
        cause(&packed(VERSION_1, &[Tag::Switch as u8, 3])),
        "t.trace: the recorded trace is damaged: in record 1, thread 3 is not defined"
    );
    let too_new = cause(&packed(VERSION_1, &[Tag::Block as u8]));
    assert!(too_new.ends_with("record type 12 is unknown"));
}
