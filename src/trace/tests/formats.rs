//! Every format and spelling of a random trace, whole and damaged.

use std::io::Write;

use fastrand::Rng;

use super::*;
use crate::fuzz;
use crate::predict::tests::random::{self, Shape};

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// The thread, operation, target and line of each record.
fn records(text: &str) -> Vec<[&str; 4]> {
    Vec::from_iter(text.lines().map(|line| {
        let parts = Vec::from_iter(line.split(['|', '(', ')', ':']));
        [parts[0], parts[1], parts[2], parts[5]]
    }))
}

fn as_std(rng: &mut Rng, records: &[[&str; 4]]) -> String {
    let end = ["\n", "\r\n", "\r"][rng.usize(..3)];
    let header = ["", "Thread|Op(Target)|Location\n", "# a run\n\n"][rng.usize(..3)];
    let (gap, has_stacks) = (["", " ", "\t"][rng.usize(..3)], rng.bool());
    let lines = records.iter().map(|&[thread, op, target, line]| {
        let (op, target) = match op {
            "r" if rng.bool() => ("rd", target),
            "w" if rng.bool() => ("wr", target),
            "fork" | "join" if rng.bool() => (op, &target[1..]),
            _ => (op, target),
        };
        let op = if rng.bool() {
            op.to_uppercase()
        } else {
            op.into()
        };
        let location = match has_stacks {
            true => format!("\n    #0 f() D:\\my é\\t.c:{line}:2 (a+0x1)\n    #1 main t.c:999"),
            false => format!("my é/t.c:{line}"),
        };
        let blank = ["", "", "\n", "  \n"][rng.usize(..4)];
        format!(
            "{blank}{gap}{thread}{gap}|{gap}{op}{gap}({gap}{target}{gap}){gap}|{gap}{location}\n"
        )
    });
    let text = header.to_owned() + &String::from_iter(lines);
    text[..text.len() - rng.usize(..2)].replace('\n', end)
}

fn as_rapidbin(records: &[[&str; 4]]) -> Option<Vec<u8>> {
    let ops = [
        "acq", "rel", "r", "w", "fork", "join", "begin", "end", "req",
    ];
    let number = |name: &str| {
        name.trim_start_matches(char::is_alphabetic)
            .parse()
            .unwrap()
    };
    let events = records.iter().map(|&[thread, op, target, line]| {
        let op = ops.iter().position(|it| *it == op)? as u64;
        Some([number(thread), op, number(target), number(line)])
    });
    let events: Option<Vec<_>> = events.collect();
    Some(binary::file(records.len() as u64, &events?))
}

fn as_roadrunner(records: &[[&str; 4]]) -> Option<String> {
    let lines = records.iter().map(|&[thread, op, target, line]| {
        let (name, target) = match op {
            "r" => ("Rd", target),
            "w" => ("Wr", target),
            "ar" => ("VRd", target),
            "aw" => ("VWr", target),
            "acq" => ("Acquire", target),
            "rel" => ("Release", target),
            "fork" => ("Start", &target[1..]),
            "join" => ("Join", &target[1..]),
            "req" | "begin" => ("Enter", target),
            _ => return None,
        };
        Some(format!(
            "output\n@  {name}({},{target})  Final  T.java:{line}:0\n",
            &thread[1..]
        ))
    });
    lines.collect()
}

fn encoded(rng: &mut Rng, text: &str) -> Vec<u8> {
    let text = ["", "\u{feff}"][rng.usize(..2)].to_owned() + text;
    match rng.usize(..5) {
        0 => Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
        1 => Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes)),
        2 => (encoding_rs::WINDOWS_1252
            .encode(text.trim_start_matches('\u{feff}'))
            .0)
            .into(),
        _ => text.into(),
    }
}

fn packed(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let (first, second) = bytes.split_at(rng.usize(..=bytes.len()));
    match rng.usize(..4) {
        0 => [gzip(first), gzip(second)].concat(),
        1 => [zstd(first), zstd(second)].concat(),
        _ => bytes.into(),
    }
}

/// A random trace, and the same in each format that can express it.
fn versions(rng: &mut Rng) -> (String, Vec<Vec<u8>>) {
    let shape = Shape {
        threads: rng.usize(2..5),
        length: rng.usize(8..40),
        locks: 2,
        all_ops: rng.bool(),
        lines: None,
    };
    let mut text = random::trace(rng, shape);
    if rng.bool() {
        let is_common = |line: &&str| {
            !["|racq", "|rrel", "|ar", "|aw"]
                .iter()
                .any(|op| line.contains(op))
        };
        text = text.split_inclusive('\n').filter(is_common).collect();
    }
    let records = records(&text);
    let texts = [Some(as_std(rng, &records)), as_roadrunner(&records)];
    let mut files = Vec::from_iter(texts.iter().flatten().map(|text| encoded(rng, text)));
    files.extend(as_rapidbin(&records));
    let files = Vec::from_iter(files.iter().map(|file| packed(rng, file)));
    (text, files)
}

#[test]
fn each_format_and_spelling_gives_the_same_races() {
    let mut formats = Vec::new();
    for seed in 0..500 {
        let (text, files) = versions(&mut Rng::with_seed(seed));
        let races = racing_events(&read(&text));
        for file in files {
            let trace = read(&file);
            assert_eq!(
                racing_events(&trace),
                races,
                "seed {seed}, {:?}",
                trace.format
            );
            assert_eq!(
                racing_events(&read(converted(&trace))),
                races,
                "seed {seed}"
            );
            formats.push(trace.format);
        }
    }
    for format in [Format::Std, Format::RapidBin, Format::RoadRunner] {
        assert!(formats.iter().filter(|it| **it == format).count() > 200);
    }
}

#[test]
fn what_rapid_reads_has_the_same_racing_lines() {
    let lines = |trace: &Trace| {
        let line = |number| trace.place(trace.event(number).unwrap()).unwrap().line;
        let pairs = racing_events(trace).into_iter();
        std::collections::BTreeSet::from_iter(pairs.map(|(a, b)| (line(a), line(b))))
    };
    let mut written = 0;
    for seed in 0..400 {
        let text = versions(&mut Rng::with_seed(seed)).0;
        let text = text.replace("(v0)", "(a b%)").replace("|req(", "|wait(");
        let text = text
            .replace("|begin(", "|notify(")
            .replace("|ar(", "|ar(a")
            .replace("|aw(", "|aw(a");
        let trace = read(text.replacen("|rel(", "|dummy(", seed as usize % 2));
        let (Ok(rapid), mut out, mut map) = (Rapid::new(&trace), Vec::new(), Vec::new()) else {
            continue;
        };
        rapid.write_trace(&mut out).unwrap();
        rapid.write_locations(&mut map).unwrap();
        for line in str::from_utf8(&out).unwrap().lines() {
            let parts = Vec::from_iter(line.split(['|', '(']));
            assert!(["acq", "rel", "r", "w", "fork", "join"].contains(&parts[1]));
            assert!(parts[3].parse::<i32>().is_ok() && !line.contains(' '));
        }
        let again = Trace::from_bytes(&out, &map, Reading::default()).unwrap();
        assert_eq!(lines(&again), lines(&trace), "seed {seed}");
        written += 1;
    }
    assert!(written > 200, "{written}");
}

fn damage(rng: &mut Rng, file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=file.len());
        let span = at..(at + rng.usize(..20)).min(file.len());
        match rng.usize(..5) {
            0 => file.truncate(at),
            1 => drop(file.drain(span)),
            2 => file.extend_from_within(span),
            3 => file.insert(at, *rng.choice(b"|()#@ \n\r\0:,").unwrap()),
            _ => file[span]
                .iter_mut()
                .take(2)
                .for_each(|it| *it = rng.u8(..)),
        }
    }
    file
}

#[test]
fn damage_never_panics() {
    let map = b"id,place\n1 a.c:1\n2,\"b c.c\",3,4\n3\ta.c:9:1\n";
    let recording = include_bytes!("../../../tests/record/version-1.trace");
    let records = zstd::decode_all(&recording[recorded::MAGIC.len() + 4..]).unwrap();
    let config = include_bytes!("../../../tests/config/version-1.toml");
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let targets = [fuzz::std_text, fuzz::roadrunner, fuzz::rapidbin];
        for file in versions(rng).1 {
            let file = damage(rng, &file);
            fuzz::detected(&file);
            rng.choice(targets).unwrap()(&file);
        }
        fuzz::detected(&damage(rng, recording));
        fuzz::recorded(&damage(rng, &records));
        fuzz::locations(&damage(rng, map));
        fuzz::config(&damage(rng, config));
    }
}
