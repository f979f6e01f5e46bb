//! What the fuzz targets in `fuzz/` and the damage tests check. Each function panics on a fault.

use std::ops::ControlFlow;
use std::path::Path;

use crate::control::Control;
use crate::predict::{self, Doubt, Options, Verdict};
use crate::report::Step;
use crate::trace::{EventId, Format, Rapid, Reading, Trace, recorded};
use crate::workspace::Config;

/// Longer traces are read and converted, but not analysed.
const ANALYSED: usize = 120;
/// Keeps the long loops of a recorded trace from slowing the fuzzer down.
const MEMORY: u64 = 8 << 20;

/// Any format, told by content, and compressed or not.
pub fn detected(bytes: &[u8]) {
    check(bytes, b"", None);
}

/// STD in any dialect.
pub fn std_text(bytes: &[u8]) {
    check(bytes, b"", Some(Format::Std));
}

/// A RoadRunner log.
pub fn roadrunner(bytes: &[u8]) {
    check(bytes, b"", Some(Format::RoadRunner));
}

/// The bytes as a file, and as the events behind a header that counts them rightly.
pub fn rapidbin(bytes: &[u8]) {
    check(bytes, b"", Some(Format::RapidBin));
    let count = (bytes.len().div_ceil(8) as u64).to_be_bytes();
    check(&[&[0; 10], &count[..], bytes].concat(), b"", None);
}

/// The bytes as a file, and as the records inside its compression, whose checksum stops the rest.
pub fn recorded(bytes: &[u8]) {
    check(bytes, b"", Some(Format::Recorded));
    let records = zstd::bulk::compress(bytes, -5).unwrap();
    for version in 1..=recorded::VERSION {
        let file = [&recorded::MAGIC[..], &version.to_le_bytes(), &records].concat();
        check(&file, b"", None);
    }
}

/// A `.locations` file, beside a trace with opaque ids.
pub fn locations(bytes: &[u8]) {
    check(b"A|w(x)|1\nB|w(x)|2\nB|r(x)|a\n 3\n", bytes, None);
}

/// `racelens.toml`.
pub fn config(bytes: &[u8]) {
    if let Err(error) = Config::parse(bytes, Path::new("/project")) {
        assert!(error.line.is_some() && !error.cause.is_empty());
    }
}

/// A file is refused, or else it converts to STD that has the same events and races.
fn check(bytes: &[u8], locations: &[u8], format: Option<Format>) {
    let reading = Reading {
        format,
        max_memory: Some(MEMORY),
        ..Reading::default()
    };
    let Ok(trace) = Trace::from_bytes(bytes, locations, reading) else {
        return;
    };
    let mut text = Vec::new();
    trace.write_converted(&mut text).unwrap();
    let read = |text: &[u8]| {
        let reading = Reading {
            format: Some(Format::Std),
            ..Reading::default()
        };
        Trace::from_bytes(text, b"", reading)
    };
    let converted = read(&text).expect("the converted trace is read");
    assert_eq!(converted.len(), trace.len());
    assert_eq!(converted.is_exact(), trace.is_exact());
    if trace.len() > ANALYSED {
        return;
    }
    for event in trace.events() {
        let [before, after] = [&trace, &converted].map(|trace| Step::new(trace, event.id));
        trace.stack(event.id);
        // STD has no room for the names from the source.
        let facts = |step: Step| {
            let line = step.place.clone().map(|place| (place.file, place.line));
            (line, step.kind(), step.is_added, step.target)
        };
        assert_eq!(facts(before), facts(after));
    }
    let races = racing_events(&trace);
    assert_eq!(racing_events(&converted), races);
    let deadlocks = blocked_events(&trace);
    assert_eq!(blocked_events(&converted).is_empty(), deadlocks.is_empty());
    for wants_deadlocks in [false, true]
        .into_iter()
        .filter(|_| trace.recorded().is_some())
    {
        let brief = Trace::from_bytes(
            bytes,
            locations,
            Reading {
                races_only: true,
                deadlocks: wants_deadlocks,
                ..reading
            },
        );
        let brief = brief.expect("what is read whole is also read for its races");
        let facts = |it: &Trace| (it.event_count(), it.thread_count(), it.is_exact());
        assert_eq!(
            (facts(&brief), racing_events(&brief)),
            (facts(&trace), races.clone())
        );
        assert!(!wants_deadlocks || blocked_events(&brief) == deadlocks);
    }
    if let Ok(rapid) = Rapid::new(&trace) {
        text.clear();
        rapid.write_trace(&mut text).unwrap();
        assert!(read(&text).expect("RAPID's STD is read").is_exact());
    }
}

/// The acquires of each cycle that is not refuted. The replay must reject no witness.
fn blocked_events(trace: &Trace) -> Vec<Vec<EventId>> {
    let found = predict::deadlocks(
        trace,
        None,
        &Options::default(),
        &Control::default(),
        &mut |it| (trace.line(it), false),
    );
    Vec::from_iter(found.expect("nothing cancels").cycles.iter().map(|cycle| {
        assert!(!matches!(cycle.proof, Err(Doubt::Rejected)));
        cycle.waits.iter().map(|it| it.acquire).collect()
    }))
}

/// The numbers of every pair of events that is proved to race, sorted.
pub(crate) fn racing_events(trace: &Trace) -> Vec<(u64, u64)> {
    let (mut pairs, control) = (Vec::new(), Control::default());
    let decided = predict::event_pairs(trace, &Options::default(), &control, |a, b, verdict| {
        if matches!(verdict, Verdict::Race(_)) {
            assert!(!trace.is_added(a) && !trace.is_added(b));
            pairs.push((trace.number(a), trace.number(b)));
        }
        ControlFlow::Continue(())
    });
    decided.expect("nothing cancels");
    pairs.sort_unstable();
    pairs
}
