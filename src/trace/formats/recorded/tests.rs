use std::path::Path;

use super::*;

const SAMPLE: &[u8] = include_bytes!("../../../../tests/record/version-1.trace");
const HEADER: usize = MAGIC.len() + 4;

fn parse(bytes: &[u8]) -> Result<Trace, ReadError> {
    read(bytes, Path::new("t.trace"), &|_| None, &Control::default())
}

fn cause(bytes: &[u8]) -> String {
    parse(bytes).unwrap_err().to_string()
}

fn text(trace: &Trace) -> String {
    let mut out = Vec::new();
    for event in trace.events() {
        trace.write_std(event.id, &mut out).unwrap();
    }
    String::from_utf8(out).unwrap()
}

fn packed(records: &[u8]) -> Vec<u8> {
    [&SAMPLE[..HEADER], &zstd::encode_all(records, 1).unwrap()].concat()
}

/// Two threads, one site, and a global `g` as object 0.
fn writer() -> Writer<Vec<u8>> {
    let mut out = Writer::new(Vec::new(), "/project");
    let file = out.file("/project/a.c", Some(Fingerprint::of(b"int g;\n")));
    let code = out.code(&[Position {
        function: "f".into(),
        file,
        line: 1,
        column: 0,
    }]);
    out.site(code, 0);
    out.object(&Object {
        class: Class::Global,
        name: "g".into(),
        origin: 0,
        size: 64,
    });
    out.thread(0, "main");
    out.thread(1, "work");
    out
}

fn bytes(offset: u64, size: u64) -> Extent {
    let object = 0;
    Extent {
        object,
        offset,
        size,
    }
}

#[test]
fn the_sample_of_version_1_keeps_its_meaning() {
    let trace = parse(SAMPLE).unwrap();
    assert_eq!(
        text(&trace),
        include_str!("../../../../tests/record/version-1.txt")
    );
}

#[test]
fn accesses_meet_exactly_where_their_bytes_overlap() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let accesses = Vec::from_iter((0..6).map(|_| {
            let tag = [Tag::Read, Tag::Write][random.usize(..2)];
            (
                random.u32(..2),
                tag,
                bytes(random.u64(..24), random.u64(1..9)),
            )
        }));
        let mut out = writer();
        // Each access gets a line of its own, from 2.
        for (line, &(thread, tag, extent)) in (2..).zip(&accesses) {
            let code = out.code(&[Position {
                file: 1,
                line,
                ..Position::default()
            }]);
            let site = out.site(code, 0);
            out.access(thread, tag, site, extent);
        }
        let trace = parse(&out.finish(0).unwrap()).unwrap();
        let events = |line| {
            let ids = trace.events().map(|event| event.id);
            Vec::from_iter(ids.filter(|&id| trace.place(id).unwrap().line == line))
        };
        for (first, (thread, tag, a)) in (2..).zip(&accesses) {
            for (second, (other, other_tag, b)) in (2..).zip(&accesses) {
                let overlap = a.offset < b.offset + b.size && b.offset < a.offset + a.size;
                let expected =
                    overlap && thread != other && [tag, other_tag].contains(&&Tag::Write);
                let meets = |&a: &_| events(second).iter().any(|&b| trace.conflict(a, b));
                assert_eq!(events(first).iter().any(meets), expected, "{accesses:?}");
            }
        }
    }
}

#[test]
fn a_file_that_is_cut_short_or_changed_is_refused() {
    let whole = text(&parse(SAMPLE).unwrap());
    for at in MAGIC.len()..SAMPLE.len() {
        assert!(parse(&SAMPLE[..at]).is_err(), "cut at {at}");
        let mut changed = SAMPLE.to_vec();
        changed[at] ^= 0x10;
        // A few bits of zstd's header do not affect the content.
        assert!(
            parse(&changed)
                .ok()
                .is_none_or(|trace| text(&trace) == whole)
        );
    }
    assert!(parse(&[SAMPLE, b"more"].concat()).is_err());
}

#[test]
fn damaged_records_never_panic() {
    let records = zstd::decode_all(&SAMPLE[HEADER..]).unwrap();
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..3000 {
        let mut records = records.clone();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..records.len());
            records[at] = [random.u8(..), random.u8(..4), random.u8(..53)][random.usize(..3)];
        }
        match parse(&packed(&records)) {
            Ok(trace) => trace.events().for_each(|event| drop(trace.stack(event.id))),
            Err(_) => refused += 1,
        }
    }
    assert!((1..3000).contains(&refused));
}

#[test]
fn sizes_that_lie_are_not_believed() {
    let huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f];
    assert!(cause(&packed(&[&[Tag::Root as u8][..], &huge].concat())).contains("a text has"));
    assert!(cause(&packed(&[&[Tag::Code as u8][..], &huge].concat())).contains("cut short"));
    let wide_window = [
        &SAMPLE[..HEADER],
        &[0x28, 0xb5, 0x2f, 0xfd, 0x00, 0x88, 1, 0, 0],
    ]
    .concat();
    assert!(cause(&wide_window).contains("too much memory"));

    let mut out = writer();
    for offset in 0..50_000 {
        out.access(0, Tag::Write, 1, bytes(offset, 1));
        out.access(1, Tag::Write, 1, bytes(0, 1 << 40));
    }
    assert!(cause(&out.finish(0).unwrap()).contains("too large"));
}

#[test]
fn errors_say_what_is_wrong() {
    let newer = [&MAGIC[..], &2u32.to_le_bytes()].concat();
    assert!(cause(&newer).contains("has version 2"));
    assert_eq!(
        cause(&packed(&[Tag::Switch as u8, 3])),
        "t.trace: the recorded trace is damaged: in record 1, thread 3 is not defined"
    );
}

#[test]
fn invisible_characters_do_not_tell_converted_names_apart() {
    assert_eq!(naming::fit("\u{feff}a|b\u{200b}"), "_a_b_");
}
