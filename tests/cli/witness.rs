//! `racelens witness`

use crate::support::{Project, SAFE, case};

#[test]
fn a_witness_is_spelled_as_the_input_and_ends_in_the_race() {
    let project = Project::of(
        "T1|fork(2)|10\n# main\nT1|w(x)|a.c:2:5\nT1|acq(l)|12\nT1|rel(l)|13\n\
         T2|acq(l)|14\nT2|rel(l)|15\nT2|r(x)|b.c:7\n",
    );
    let expected = "T1|fork(2)|10\nT2|acq(l)|14\nT2|rel(l)|15\nT1|w(x)|a.c:2:5\nT2|r(x)|b.c:7\n";
    for events in ["2 7", "7 2"] {
        let run = project.run(&format!("witness t.std {events}"));
        assert_eq!((run.status, &*run.stdout, &*run.stderr), (0, expected, ""));
    }
}

#[test]
fn a_proved_non_race_comes_with_its_reason() {
    let unrelated = "T1|r(x)|1\nT1|w(x)|2\nT2|r(x)|3\nT2|w(y)|4\nT1|aw(z)|5\nT2|arw(z)|6\n";
    let ordered = case("trap-flag-orders-data.std");
    for (trace, events, reason) in [
        (unrelated, "2 2", "they are the same event"),
        (unrelated, "1 2", "both belong to thread T1"),
        (
            unrelated,
            "3 1",
            "events 1 and 3 do not conflict: both only read",
        ),
        (unrelated, "2 4", "different variables, `x` and `y`"),
        (unrelated, "5 6", "both are atomic"),
        (SAFE, "2 4", "event 4 (acquire l) is not a read or write"),
        (SAFE, "2 5", "are both guarded by `l`"),
        (
            &ordered,
            "1 8",
            "no correct reordering brings them together",
        ),
    ] {
        let run = Project::of(trace).run(&format!("witness t.std {events}"));
        assert_eq!((run.status, &*run.stdout), (1, ""), "{run:?}");
        assert!(
            run.stderr.starts_with("no race: ") && run.stderr.contains(reason),
            "{run:?}"
        );
    }
}

#[test]
fn event_numbers_must_be_in_the_trace() {
    let project = Project::of(SAFE);
    for (events, wrong) in [("0 2", "0"), ("2 7", "7"), ("4294967298 5", "4294967298")] {
        let cause = format!("t.std: there is no event {wrong}; the trace has 6 events");
        project
            .run(&format!("witness t.std {events}"))
            .assert_error(&cause);
    }
}
