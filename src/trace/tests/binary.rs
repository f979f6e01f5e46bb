//! RapidBin.

use super::*;

/// A file that promises `count` events. Each is a thread, an operation, a target and a location.
pub(super) fn file(count: u64, events: &[[u64; 4]]) -> Vec<u8> {
    let words = events
        .iter()
        .map(|[t, op, target, at]| t | op << 10 | target << 14 | at << 48);
    let words = std::iter::once(count)
        .chain(words)
        .flat_map(u64::to_be_bytes);
    [0, 9, 0, 0, 0, 9, 0, 0, 0, 9]
        .into_iter()
        .chain(words)
        .collect()
}

#[test]
fn reads_every_operation_and_the_widest_fields() {
    let mut events = Vec::from_iter((0..10).map(|op| [1, op, 1, op]));
    events.push([1023, 2, (1 << 34) - 1, (1 << 15) - 1]);
    let expected = "T1|acq(L1)|0 T1|rel(L1)|1 T1|r(V1)|2 T1|w(V1)|3 T1|fork(T1)|4 T1|join(T1)|5 \
                    T1|begin|6 T1|end|7 T1|req(L1)|8 T1|branch|9 T1023|r(V17179869183)|32767 ";
    assert_eq!(
        converted(&read(file(11, &events))),
        expected.replace(' ', "\n")
    );
}

#[test]
fn holds_the_header_to_its_count() {
    let event = [0, 3, 0, 0];
    for (content, cause) in [
        (
            file(1 << 60, &[]),
            "promises 1152921504606846976 events, and the limit is",
        ),
        (file(1 << 30, &[]), "but none follows"),
        (file(1, &[event; 2]), "more data follows"),
        (
            file(2, &[event, [0, 10, 0, 0]]),
            "event 2 has the unknown operation 10",
        ),
        (vec![0, 1, 0], "3 of its 18 bytes"),
    ] {
        let error = error(content);
        assert!(error.contains(cause), "{error}");
    }
    let whole = file(3, &[event; 3]);
    let cut = read(&whole[..whole.len() - 1]);
    assert!(cut.warnings()[0].starts_with("1 record cut short, at event 3"));
    assert_eq!((cut.len(), read(file(0, &[])).len()), (2, 0));
}
