//! A `wait` that is followed at once by a release.

use super::*;

const NOTIFIER: &str = "B:w(x) B:acq(l) B:notify(l) B:rel(l)";
const DOUBT: &str = "1 wait that may have timed out";

/// The race between the first and the last `w(x)`.
fn race_on_x(text: &str) -> (u64, u64) {
    let writes = (1..).zip(text.lines()).filter(|it| it.1.contains("w(x)"));
    let numbers = Vec::from_iter(writes.map(|it| it.0));
    (numbers[0], numbers[numbers.len() - 1])
}

#[test]
fn a_wait_that_has_timed_out_follows_no_later_notification() {
    let again = "A:acq(l) A:rel(l) A:w(x)";
    for (before, after) in [
        ("A:acq(l) A:wait(l) A:rel(l)", "A:w(x)"),
        ("A:acq(l) A:wait(l) A:rel(l)", "A:w(x) A:acq(l) A:rel(l)"),
        ("A:acq(l) A:wait(l) A:rel(l)", "M:join(A) M:w(x)"),
        ("A:acq(l) A:acq(l) A:wait(l) A:rel(l) A:rel(l)", "A:w(x)"),
        ("A:acq(m) A:acq(l) A:wait(l) A:rel(l) A:rel(m)", again),
        ("A:acq(l) A:rel(l) A:wait(l) A:rel(l)", again),
        ("A:acq(l) A:wait(l) C:acq(l) C:rel(l) A:rel(l)", again),
        ("A:acq(l) A:wait(l) A:dummy A:rel(l)", again),
    ] {
        let text = short(&format!("{before} {NOTIFIER} {after}"));
        assert!(check(&text, &[race_on_x(&text)], &[]).is_exact(), "{text}");
    }
    let condition = "A:acq(m) A:wait(c) A:rel(m) B:w(x) B:notify(c) A:w(x)";
    check(&short(condition), &[(4, 6)], &[]);
}

#[test]
fn a_wait_that_may_have_timed_out_gives_no_race_and_no_all_clear() {
    let start = format!("A:acq(l) A:wait(l) A:rel(l) {NOTIFIER}");
    let text = short(&format!("{start} A:acq(l) A:rel(l) A:w(x)"));
    let trace = check(
        &text,
        &[],
        &[&format!("{DOUBT} before the release after it, at line 2")],
    );
    assert!(!trace.is_exact() && !read(converted(&trace)).is_exact());

    // The producer may have left out the acquire by which the wait ended.
    let text = short(&format!("{start} A:w(x) A:rel(l)"));
    check(&text, &[], &["1 release of a lock that was not", DOUBT]);
    let text = short(&format!("{start} A:w(x)")) + "A|re";
    check(&text, &[], &["1 record cut short", DOUBT]);
}

#[test]
fn a_wait_is_in_no_doubt_where_both_readings_agree() {
    let unnotified = "A:acq(l) A:wait(l) A:rel(l) B:w(x) A:acq(l) A:rel(l) B:notify(l) A:w(x)";
    assert!(check(&short(unnotified), &[(4, 8)], &[]).is_exact());

    let waiter = "M:w(ready) M:fork(A) A:acq(l) A:r(ready) A:wait(l) A:rel(l) B:w(x)";
    let (notifier, woken) = (
        "B:acq(l) B:w(ready) B:notify(l) B:rel(l)",
        "A:acq(l) A:r(this) A:r(ready) A:rel(l) A:w(x)",
    );
    let is_exact = |parts: [&str; 3]| read(short(&parts.join(" "))).is_exact();
    assert!(is_exact([waiter, notifier, woken]));
    for parts in [
        ["A:acq(l) A:wait(l) A:rel(l) B:w(x)", notifier, woken],
        [waiter, "B:acq(l) B:notify(l) B:rel(l)", woken],
        [waiter, "B:acq(l) B:w(ready) B:rel(l) B:notify(l)", woken],
        [waiter, &format!("C:w(this) {notifier}"), woken],
        [waiter, &format!("{notifier} C:notify(l)"), woken],
        [waiter, notifier, "A:acq(l) A:w(x) A:r(ready) A:rel(l)"],
    ] {
        assert!(!is_exact(parts), "{parts:?}");
    }
}

/// Runs in which every wait times out, against the same runs with a `dummy` that says so.
#[test]
fn a_complete_trace_has_the_races_of_its_timeouts() {
    let steps = [
        "acq(l) r(f) wait(l) RETURN rel(l)",
        "acq(l) r(f) wait(l) RETURN rel(l)",
        "acq(l) w(f) notify(l) rel(l)",
        "acq(l) w(f) notifyAll(l) w(x) rel(l)",
        "acq(l) r(f) rel(l)",
        "acq(l) r(x) r(f) rel(l)",
        "w(x)",
        "w(f)",
    ];
    let (mut complete, mut doubted) = (0, 0);
    for seed in 0..3000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut records = String::new();
        for _ in 0..7 {
            let (thread, step) = (rng.char('A'..='C'), steps[rng.usize(..steps.len())]);
            records.extend(step.split(' ').map(|op| format!("{thread}:{op} ")));
        }
        let [truth, trace] =
            ["dummy", "branch"].map(|it| read(short(&records.replace("RETURN", it))));
        let (real, found) = (racing_events(&truth), racing_events(&trace));
        assert!(found.iter().all(|it| real.contains(it)), "{records}");
        if trace.is_exact() {
            assert_eq!(found, real, "{records}");
            complete += usize::from(trace.len() != truth.len());
        } else {
            doubted += 1;
        }
    }
    assert!(complete > 20 && doubted > 20, "{complete} {doubted}");
}
