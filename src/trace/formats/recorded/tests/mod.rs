//! What the tests of the recorded format share.

mod format;
mod language;
mod programs;
mod reduction;

use std::collections::BTreeSet;
use std::path::Path;

use super::codec::{Budget, decode};
use super::lower::{Content, Lowering};
use super::*;
use crate::control::Control;
use crate::predict::{self, Options, Proof};
use crate::trace::Reading;
use crate::trace::model::{EventId, ReadError, Trace};

const HEADER: usize = MAGIC.len() + 4;

const RACES_ONLY: Reading = Reading {
    format: None,
    strict: false,
    races_only: true,
    deadlocks: false,
    max_memory: None,
};

fn parse_with(bytes: &[u8], reading: Reading) -> Result<Trace, ReadError> {
    let control = Control::default();
    read(bytes, Path::new("t.trace"), reading, &|_| None, &control)
}

fn parse(bytes: &[u8]) -> Result<Trace, ReadError> {
    parse_with(bytes, Reading::default())
}

/// Makes an event of every access to memory that threads share, settled or not.
fn parse_unreduced(bytes: &[u8]) -> Trace {
    let (budget, control) = (Budget::new(0, None), Control::default());
    let mut content = Content::new(budget);
    decode(bytes, &mut content, &control).unwrap();
    content.details.choose_frames(&|_| None);
    let mut lowering = Lowering::new(&content, budget, false);
    decode(bytes, &mut lowering, &control).unwrap();
    let lowered = lowering.finish(&control).unwrap();
    let builder = lowered.split(&mut content.details);
    read::finish(builder, content.details, Path::new("t.trace"), &control).unwrap()
}

fn proofs(trace: &Trace, hidden: &mut dyn FnMut(EventId) -> bool) -> Vec<Proof> {
    let (options, control) = (Options::default(), Control::default());
    let findings = predict::races(trace, &options, &control, None, hidden, None).unwrap();
    assert!(findings.undecided.is_empty() && trace.is_exact());
    findings.races
}

/// The pairs of lines that race.
fn races(trace: &Trace) -> BTreeSet<[u32; 2]> {
    let pairs = proofs(trace, &mut |_| false).into_iter().map(|race| {
        let [a, b] = [race.first, race.second].map(|event| trace.place(event).unwrap().line);
        [a.min(b), a.max(b)]
    });
    pairs.collect()
}

fn compacted(file: &[u8]) -> Vec<u8> {
    compact(|| file, Vec::new(), &Control::default()).unwrap()
}

fn text(trace: &Trace) -> String {
    let mut out = Vec::new();
    for event in trace.events() {
        trace.write_std(event.id, &mut out).unwrap();
    }
    String::from_utf8(out).unwrap()
}

/// A trace with so many threads and sites. Site `n` is line `n` of `a.c`.
fn writer(threads: u32, sites: u32) -> Writer<Vec<u8>> {
    let mut out = Writer::new(Vec::new(), 1);
    out.define(&Definition::Root("/project".into()));
    let file = out.file("/project/a.c", None);
    for line in 1..=sites {
        let code = out.code(&[Position {
            function: "f".into(),
            file,
            line,
            column: 0,
        }]);
        out.site(code, 0);
    }
    for thread in 0..threads {
        out.thread(0, &format!("t{thread}"));
    }
    out
}

fn finish(mut out: Writer<Vec<u8>>) -> Vec<u8> {
    let accesses = out.accesses();
    out.define(&Definition::End { accesses });
    out.finish().unwrap()
}

/// A block that line 1 allocates.
fn heap(size: u64) -> Object {
    Object {
        class: Class::Heap,
        name: String::new(),
        origin: 1,
        size,
        shared: false,
    }
}

fn access(site: u32, kind: Kind, span: Span) -> Access {
    let order = 0;
    Access {
        span,
        site,
        kind,
        order,
    }
}
