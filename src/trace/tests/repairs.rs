//! Traces that break the rules.

use fastrand::Rng;

use super::*;
use crate::predict::tests::random::{self, Shape};
use crate::predict::{self, Options, Verdict};

#[test]
fn a_broken_lock_orders_what_may_have_run_under_it_and_nothing_else() {
    for (records, warning) in [
        (
            "A:acq(l) A:w(x) B:acq(l) B:w(x) B:rel(l) A:w(x) A:rel(l)",
            "1 acquire of a lock that another thread holds, at line 3;",
        ),
        (
            "A:acq(l) A:w(x) B:racq(l) B:r(x) B:rrel(l) A:rel(l)",
            "1 acquire of",
        ),
        (
            "A:acq(l) A:w(x) B:rel(l) B:acq(l) B:w(x) B:rel(l)",
            "1 release of a lock that another thread holds, at line 3;",
        ),
        (
            "A:w(x) A:rel(l) A:rel(l) B:acq(l) B:w(x) B:rel(l)",
            "2 releases of a lock that was not acquired, first at line 2;",
        ),
        (
            "A:racq(l) A:r(x) A:rel(l) B:acq(l) B:w(x) B:rel(l)",
            "1 release in another mode",
        ),
    ] {
        let count = records.split(' ').count() as u64;
        let text = short(&format!("{records} A:w(y) B:w(y)"));
        let trace = check(&text, &[(count + 1, count + 2)], &[warning]);
        assert!(!trace.is_exact());
        assert_eq!(converted(&trace), text);
    }
}

#[test]
fn odd_forks_and_joins_keep_their_meaning() {
    for (records, races, warning) in [
        (
            "A:fork(B) A:w(x) A:fork(B) B:w(x)",
            &[][..],
            "1 fork of a thread that was already forked, at line 3;",
        ),
        (
            "B:w(x) A:w(x) A:fork(B) B:w(x)",
            &[(1, 2)],
            "1 fork of a thread that is already running",
        ),
        (
            "B:w(x) A:join(B) B:w(x) B:r(y) A:w(x)",
            &[(3, 5)],
            "2 events of a thread that was already joined, first at line 3;",
        ),
        (
            "A:fork(b) B:w(x)",
            &[],
            "1 fork of a thread that has no events",
        ),
    ] {
        assert!(check(&short(records), races, &[warning]).is_exact());
    }
    let ordinary =
        "B:begin A:fork(B) B:r(x) B:acq(l) B:acq(l) A:join(B) B:end A:fork(B) B:r(x) C:r(x)";
    check(&short(ordinary), &[], &[]);
}

#[test]
fn repairs_are_refused_before_they_fill_the_memory() {
    let take = |thread| String::from_iter((0..2000).map(|l| format!("{thread}|acq({l})|1\n")));
    let text = take("A") + &take("B") + &"A|r(x)|1\nB|r(x)|1\n".repeat(2000);
    assert!(error(text).contains("added events, which is the limit"));
}

/// Does to a true run what a faulty recorder would. Locations tell which events are left.
fn misrecord(rng: &mut Rng, lines: &mut Vec<&str>) {
    let is_lock = |line: &str| line.contains("acq(") || line.contains("rel(");
    let uses = Vec::from_iter((0..lines.len()).filter(|&at| is_lock(lines[at])));
    let Some(&at) = rng.choice(&uses) else {
        return;
    };
    let line = lines.remove(at);
    let (thread, _) = line.split_once('|').unwrap();
    let next = lines[at..].iter().position(|it| it.starts_with(thread));
    let next = next.map_or(lines.len(), |offset| at + offset);
    let record = |line: &str| line.split('|').nth(1).map(str::to_owned);
    let is_retaken =
        lines.get(next).and_then(|it| record(it)) == record(&line.replace("rel(", "acq("));
    match rng.usize(..3) {
        // A release is logged late.
        0 if line.contains("rel(") => lines.insert(rng.usize(at..=next), line),
        // A wait is not logged.
        1 if line.contains("rel(") && is_retaken => _ = lines.remove(next),
        // The record is lost.
        _ => {}
    }
}

fn racing_lines(trace: &Trace) -> Vec<[u32; 2]> {
    let line = |number| trace.place(trace.event(number).unwrap()).unwrap().line;
    Vec::from_iter(
        racing_events(trace)
            .into_iter()
            .map(|(a, b)| [line(a), line(b)]),
    )
}

fn shape(rng: &mut Rng) -> Shape {
    Shape {
        threads: rng.usize(2..5),
        length: rng.usize(10..40),
        locks: rng.usize(1..4),
        all_ops: rng.bool(),
        lines: None,
    }
}

#[test]
fn a_repair_never_invents_a_race() {
    let (mut repaired, mut kept) = (0, 0);
    for seed in 0..4000 {
        let mut rng = Rng::with_seed(seed);
        let shape = shape(&mut rng);
        let truth = random::trace(&mut rng, shape);
        // A join of a thread whose only event is lost loses an order that no repair can know of.
        let mut lines = Vec::from_iter(
            truth
                .split_inclusive('\n')
                .filter(|it| !it.contains("join")),
        );
        let truth = lines.concat();
        misrecord(&mut rng, &mut lines);
        let trace = read(lines.concat());
        // A release in the wrong mode is taken for the right one, not for a sign of a lost acquire.
        if trace.is_exact() || trace.warnings().concat().contains("another mode") {
            continue;
        }
        let (real, found) = (racing_lines(&read(&truth)), racing_lines(&trace));
        let invented = found.iter().find(|pair| !real.contains(pair));
        assert_eq!(invented, None, "seed {seed}:\n{}", lines.concat());
        (repaired, kept) = (repaired + 1, kept + found.len());
    }
    assert!(repaired > 1000 && kept > repaired, "{repaired} {kept}");
}

#[test]
fn any_order_of_records_is_repaired_and_its_witnesses_read_back() {
    let ops = "r(x) w(x) r(y) w(y) w(x) w(y) acq(l) rel(l) acq(m) rel(m) racq(l) rrel(l) wait(l) \
               notify(l) notifyAll(l) fork(B) join(C) begin";
    let (ops, mut witnesses) = (Vec::from_iter(ops.split_whitespace()), 0);
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let record = |_| format!("{}:{} ", rng.char('A'..='C'), ops[rng.usize(..ops.len())]);
        let text = short(&String::from_iter((0..16).map(record)));
        crate::fuzz::std_text(text.as_bytes());
        let trace = read(&text);
        for number in 1..=16 {
            let event = trace.event(number).unwrap();
            assert_eq!(trace.location_name(event), number.to_string());
            assert!(!trace.is_added(event) && trace.number(event) == number);
        }
        for (a, b) in racing_events(&trace).into_iter().take(3) {
            let [a, b] = [a, b].map(|number| trace.event(number).unwrap());
            let verdict = predict::decide(&trace, a, b, &Options::default(), &Control::default());
            let (Ok(Verdict::Race(witness)), mut out) = (verdict, Vec::new()) else {
                panic!("seed {seed}: no witness");
            };
            (witness.steps(&trace)).for_each(|step| trace.write_std(step, &mut out).unwrap());
            let again = read(&out);
            let last = again.records() as u64;
            let shown = String::from_utf8_lossy(&out);
            assert!(
                racing_events(&again).contains(&(last - 1, last)),
                "{text}\n{shown}"
            );
            witnesses += 1;
        }
    }
    assert!(witnesses > 1000, "{witnesses}");
}
