mod binary;
mod dialects;
mod formats;
mod repairs;
mod roadrunner;
mod saved;
mod timeouts;

use super::model::{Action, limits};
use super::*;
use crate::control::Control;
use crate::fuzz::racing_events;

fn read(bytes: impl AsRef<[u8]>) -> Trace {
    Trace::from_bytes(bytes.as_ref(), b"", Reading::default()).unwrap()
}

fn error(bytes: impl AsRef<[u8]>) -> String {
    let refused = Trace::from_bytes(bytes.as_ref(), b"", Reading::default());
    refused.unwrap_err().to_string()
}

fn converted(trace: &Trace) -> String {
    let mut out = Vec::new();
    trace.write_converted(&mut out).unwrap();
    String::from_utf8(out).unwrap()
}

/// STD from records such as `A:w(x)`, each with its event number as its location.
fn short(records: &str) -> String {
    let records = records.split_whitespace().zip(1..);
    String::from_iter(
        records.map(|(it, number)| format!("{}|{number}\n", it.replacen(':', "|", 1))),
    )
}

/// Checks the racing events, and the start of each warning.
#[track_caller]
fn check(text: &str, races: &[(u64, u64)], warnings: &[&str]) -> Trace {
    let trace = read(text);
    assert_eq!(racing_events(&trace), races);
    let given = trace.warnings();
    let agree = given
        .iter()
        .zip(warnings)
        .all(|(it, start)| it.starts_with(start));
    assert!(agree && given.len() == warnings.len(), "{given:#?}");
    trace
}

fn respelled(text: &str) -> String {
    let (trace, mut out) = (Trace::parse(text).unwrap(), Vec::new());
    for event in trace.events() {
        trace.write_std(event.id, &mut out).unwrap();
    }
    String::from_utf8(out).unwrap()
}

#[track_caller]
fn refuses(text: &str, line: u64, cause: &str) {
    let Err(ReadError::Invalid(error)) = Trace::parse(text) else {
        panic!("accepted {text:?}");
    };
    assert_eq!(error.line, Some(line), "{error}");
    assert!(error.cause.contains(cause), "{error}");
}

#[test]
fn keeps_spellings() {
    let text = "main (1)|begin|\nT1|req(l)|1\nT1|end()|2\nT1|fork(2)|3\nT2|arw(a::operator|(b)[3])|C:\\a b.c:4:5\n";
    assert_eq!(respelled(text), text);
}

#[test]
fn ignores_marks_spaces_and_line_ends() {
    let saved = "\u{feff}T1|w(x)|1\r\n\r\n# T9|w(x)|9\r\n T1 | r ( x ) | 2 \nT1|r( x)|2\nT1|r(x)|2";
    assert_eq!(
        respelled(saved),
        format!("T1|w(x)|1\n{}", "T1|r(x)|2\n".repeat(3))
    );
    let trace = Trace::parse(saved).unwrap();
    assert_eq!((trace.thread_count(), trace.variable_count()), (1, 1));
    assert_eq!(trace.file_line(EventId(1)), 4);
}

#[test]
fn names_the_fault_of_a_line() {
    refuses("T1|w(x)|1\n\nT1|w(x)\n", 3, "too few fields");
    refuses("T1|w(x)|1T2|w(y)|2\n", 1, "too many fields");
    refuses("T1|w(x)|1|2\n", 1, "too many fields");
    refuses("T1|write(x)|1\n", 1, "unknown operation \"write\"");
    refuses("T1|w(x|1\n", 1, "parenthesis");
    refuses("|w(x)|1\n", 1, "no thread");
    refuses("T1|w()|1\n", 1, "no target");
    refuses("T1|acq|1\n", 1, "no target");
    refuses("T1|w(x)|\r\n", 1, "no location");
    refuses("T1|w(x)|1\0\0\n", 1, "NUL");
    refuses("# run\rT1|w(x)|1\rT2|w(x)|2\n", 1, "carriage return");
    refuses("T1|wait|1\n", 1, "no target");
    refuses("  hello\nT1|w(x)|1\n", 1, "too few fields");
    refuses("T1|w(x)|1\n  T1|frob(x)|1\n", 2, "unknown operation");
    refuses("T1|w(x)|1\nthread|op|location\n", 2, "unknown operation");
    refuses("T1|event(x)|1\n", 1, "unknown operation");
    refuses("T1|\x1b[2J(x)|1\n", 1, "\\u{1b}[2J");
    let long = format!("T1|w(x)|1\nT1|w({})|2\n", "x".repeat(3 * limits::LINE));
    refuses(&long, 2, "longer than");
}

#[test]
fn counts_lines_across_blocks() {
    let text = "T1|w(x)|1\n\n".repeat(100_000) + "oops\n" + &"more oops\n".repeat(100_000);
    refuses(&text, 200_001, "found \"oops\"");
}

#[test]
fn refuses_too_many_threads() {
    let text: String = (0..limits::THREADS + 9)
        .map(|t| format!("{t}|r(x)|1\n"))
        .collect();
    refuses(&text, limits::THREADS as u64 + 1, "1000000 threads");
}

#[test]
fn refuses_broken_locking() {
    refuses("A|acq(l)|1\nB|acq(l)|2\n", 2, "\"A\" has held since line 1");
    refuses("A|acq(l)|1\nB|racq(l)|2\n", 2, "has held");
    refuses(
        "A|racq(l)|1\nB|racq(l)|2\nA|acq(l)|3\n",
        3,
        "\"B\" has held since line 2",
    );
    refuses("A|acq(l)|1\nB|rel(l)|2\n", 2, "has not acquired");
    refuses("A|racq(l)|1\nA|rel(l)|2\n", 2, "has not acquired with acq");
    refuses(
        "A|acq(l)|1\nA|rel(l)|2\nA|rel(l)|3\n",
        3,
        "has not acquired",
    );
}

#[test]
fn resolves_bare_thread_ids_only_without_an_exact_match() {
    let trace =
        Trace::parse("M|fork(1)|1\nM|fork(2)|2\nM|join(3)|3\nT1|r(x)|4\nT2|r(x)|5\n2|r(x)|6\n");
    let trace = trace.unwrap();
    let named = |event| {
        trace
            .other_thread(EventId(event))
            .map(|t| trace.thread_name(t))
    };
    assert_eq!(
        [named(0), named(1), named(2)],
        [Some("T1".into()), Some("2".into()), None]
    );
}

#[test]
fn finds_held_locks_that_do_not_nest() {
    let ops = "acq(a) acq(b) acq(a) rel(a) acq(c) rel(c) rel(a) racq(d) rel(b) w(x)";
    let text: String = ops.split(' ').map(|op| format!("T|{op}|1\n")).collect();
    let trace = Trace::parse(&text).unwrap();
    let held = |event: Event| -> String {
        let sections = trace.held_at(event.id).into_iter();
        sections
            .map(|section| trace.target_name(section.acquire))
            .collect()
    };
    let all: Vec<_> = trace.events().map(held).collect();
    assert_eq!(
        all,
        ["", "a", "ab", "ab", "ab", "abc", "ab", "b", "bd", "d"]
    );
}

#[test]
fn maps_locations_to_lines() {
    let folder = tempfile::tempdir().unwrap();
    let (path, map) = (
        folder.path().join("a.std"),
        folder.path().join("a.std.locations"),
    );
    std::fs::write(
        &path,
        "A|w(x)|7\nA|w(x)|./a b.c:3:9\nA|w(x)|8\nA|w(x)|a b.c:4\n",
    )
    .unwrap();
    let open = || Trace::open(&path, Reading::default(), Scope::EMPTY, &Control::default());
    std::fs::write(&map, "# ids\r\n7\ta b.c:3:1\r\n").unwrap();
    let trace = open().unwrap();
    let lines: Vec<_> = trace.events().map(|event| trace.line(event.id).0).collect();
    assert_eq!(lines, [0, 0, 2, 3]);
    let place = trace.place(EventId(0)).unwrap();
    assert_eq!(
        (&*place.file, place.line, place.column),
        ("a b.c", 3, Some(1))
    );
    assert_eq!(trace.place(EventId(2)), None);

    for (content, cause) in [
        ("\n7 a.c\n", "expected an id"),
        ("7 a.c:1\n7 a.c:2\n", "already"),
    ] {
        std::fs::write(&map, content).unwrap();
        let error = open().unwrap_err().to_string();
        assert!(
            error.contains("a.std.locations:2: ") && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn events_where_agrees_with_filter() {
    let mut rng = fastrand::Rng::with_seed(1);
    let line = |_| ["T1|r(x)|1\n", "T1|w(x)|2\n"][rng.usize(..2)];
    let trace = Trace::parse(&String::from_iter((0..200).map(line))).unwrap();
    for start in [0, 1, 63, 64] {
        for end in start..=trace.len() {
            let expected = trace.events_in(start..end).filter(|it| it.op.writes());
            let found = trace.events_where(start..end, |it| it.op.writes());
            assert!(found.map(|it| it.id).eq(expected.map(|it| it.id)));
        }
    }
}

#[test]
fn an_action_gives_back_every_operation() {
    for op in Op::ALL {
        assert_eq!(Action::new(ThreadId(5), op).op(), op);
    }
}
