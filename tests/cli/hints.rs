//! The hint of a race, which must be true of the trace.

use crate::support::Project;

/// `steps` are `THREAD OP(TARGET) LINE`, split by commas. Gives the hint of the race on lines 1 and 2.
fn hint(steps: &str) -> String {
    let line = |step: &str| match Vec::from_iter(step.split_whitespace())[..] {
        [thread, op, line] => format!("{thread}|{op}|t.c:{line}\n"),
        _ => panic!("no step: {step}"),
    };
    let project = Project::of(&String::from_iter(steps.split(',').map(line)));
    let text = project.run("check t.std --all").stdout;
    let (_, race) = text.split_once("between t.c:1 and t.c:2").expect(&text);
    let (_, hint) = race.split_once("= hint: ").expect(&text);
    let hint = hint.split("\n\n").next().unwrap();
    Vec::from_iter(hint.split_whitespace()).join(" ")
}

fn under(lock: &str, thread: &str, access: &str) -> String {
    format!("{thread} acq({lock}) 90, {thread} {access}, {thread} rel({lock}) 91")
}

#[test]
fn counts_the_accesses_that_hold_the_usual_lock() {
    let guarded = vec![under("m", "B", "r(x) 2"); 14].join(",");
    assert_eq!(
        hint(&format!("A w(x) 1, {guarded}")),
        "the other 14 accesses hold `m`; take it for the write too"
    );
    assert_eq!(
        hint(&format!("A w(x) 1, A w(x) 1, {guarded}")),
        "the 14 accesses on other lines hold `m`; take it for the write too"
    );
    assert_eq!(
        hint(&format!("A w(x) 1, {guarded}, B r(x) 3, B w(y) 4")),
        "14 of the other 15 accesses hold `m`; take it for the write too"
    );
}

#[test]
fn names_a_lock_that_neither_access_holds() {
    let guarded = vec![under("m", "B", "r(x) 3"); 2].join(",");
    assert_eq!(
        hint(&format!("A w(x) 1, B w(x) 2, {guarded}")),
        "the other 2 accesses hold `m`; take it for these two too"
    );
}

#[test]
fn a_lock_that_is_seldom_held_is_no_advice() {
    let rare = under("m", "B", "r(x) 3");
    let hint = hint(&format!("A w(x) 1, B w(x) 2, {rare}, B r(x) 4, B r(x) 5"));
    assert!(
        hint.starts_with("neither holds a lock, though some other accesses do"),
        "{hint}"
    );
}

#[test]
fn a_lock_is_no_advice_if_many_accesses_hold_another() {
    let [m, n] = [("m", "r(x) 2"), ("n", "r(x) 3")].map(|(lock, read)| under(lock, "B", read));
    assert_eq!(
        hint(&format!("A w(x) 1, {m}, {m}, {m}, {n}, {n}")),
        "the read holds `m` but the write holds no lock, and others hold other locks; \
         guard all with one mutex or make it atomic"
    );
}

#[test]
fn tells_the_other_causes_apart() {
    let (a, b) = (under("a", "A", "w(x) 1"), under("b", "B", "w(x) 2"));
    for (steps, expected) in [
        ("A w(x) 1, B r(x) 2", "no access holds a lock;"),
        (
            &format!("{a}, B r(x) 2"),
            "the write holds `a` but the read holds no lock;",
        ),
        (
            &format!("{a}, {b}"),
            "the two hold different locks, `a` and `b`;",
        ),
        (
            &format!("{a}, {a}, {a}, {b}"),
            "the two hold different locks, `a` and `b`, and the other 3 accesses hold `a`; take it for B's write too",
        ),
        (
            "A racq(l) 8, A w(x) 1, B racq(l) 9, B r(x) 2",
            "the write holds `l` only as a read lock;",
        ),
        (
            "A racq(l) 8, A w(x) 1, B r(x) 2",
            "the write holds `l` only as a read lock, and the read not at all;",
        ),
        (
            "A aw(x) 1, B r(x) 2",
            "A's access is atomic but B's read is not;",
        ),
    ] {
        let hint = hint(steps);
        assert!(hint.starts_with(expected), "{steps}: {hint}");
    }
}
