//! Other words, call stacks, and waits.

use std::path::Path;

use super::*;

#[test]
fn witnesses_keep_the_spelling_and_convert_does_not() {
    let text = "A|rd(x)|1\nA|WR(x)|2\nA|Fork(1)|3\nT1|notifyall(l)|4\nT1|broadcast(l)|5\n";
    assert_eq!(respelled(text), text);
    let usual = "A|r(x)|1\nA|w(x)|2\nA|fork(T1)|3\nT1|notifyAll(l)|4\nT1|broadcast(l)|5\n";
    assert_eq!(converted(&read(text)), usual);
}

const STACKS: &str = "\
A|wr(x)|/usr/lib/copy.c:9
    #0 memcpy /usr/lib/copy.c:9:2 (libc.so+0x1f) (BuildId: 1a)
    #1 Bits::operator|(Bits const&) /my app/bits.cc:4:7 (a.out+0x2e)
    #2 main /my app/main.cc:8 (a.out+0x3d)
B|rd(x)|
\t<unknown>
\tat demo.Bank.pay(Bank.java:50)
B|rd(x)|    #0 operator|(A, A) C:\\my app\\a.cc:3 (a.exe+0x1)
  # a comment
B|rd(x)|7
  helper lib/b.c:5
";

#[test]
fn a_stack_stands_on_its_innermost_frame_in_the_workspace() {
    let places = |has: &dyn Fn(&str) -> bool| {
        let scope = Scope {
            has,
            ..Scope::EMPTY
        };
        let (stream, how) = (
            Box::new(STACKS.as_bytes()),
            (Path::new("t"), Reading::default()),
        );
        let trace = Trace::read(stream, Default::default(), how, scope, &Control::default());
        let trace = trace.unwrap();
        Vec::from_iter(trace.events().map(|event| {
            let Place { file, line, .. } = trace.place(event.id).unwrap();
            format!("{} {file}:{line}", trace.file_line(event.id))
        }))
    };
    let rest = ["5 Bank.java:50", "8 C:\\my app\\a.cc:3", "10 lib/b.c:5"];
    let found = places(&|file| !file.starts_with("/usr"));
    assert_eq!(found, [&["1 /my app/bits.cc:4"], &rest[..]].concat());
    assert_eq!(
        places(&|_| false),
        [&["1 /usr/lib/copy.c:9"], &rest[..]].concat()
    );

    let trace = read(STACKS);
    let functions = |event| {
        Vec::from_iter(
            trace
                .stack(EventId(event))
                .into_iter()
                .map(|it| it.function),
        )
    };
    assert_eq!(
        functions(0),
        ["memcpy", "Bits::operator|(Bits const&)", "main"]
    );
    assert_eq!(functions(1), ["<unknown>", "demo.Bank.pay"]);
    assert_eq!(trace.location_name(EventId(0)), "/usr/lib/copy.c:9");
    assert_eq!(
        respelled(STACKS),
        STACKS
            .replace("|    #", "|#")
            .replace("  # a comment\n", "")
    );
}

#[test]
fn stacks_stay_whole_across_blocks() {
    let record = |n| format!("T|w(x)|\n  #0 f\n  #1 g\n  #2 main a.c:{n}\n");
    let trace = read(String::from_iter((1..=40_000).map(record)));
    let lines = trace.events().map(|it| trace.place(it.id).unwrap().line);
    assert!(lines.eq(1..=40_000));
    assert_eq!(trace.file_line(EventId(39_999)), 4 * 39_999 + 1);
}

#[test]
fn a_waiter_wakes_after_its_notification_however_the_monitor_is_logged() {
    let notifier = "B:w(x) B:acq(l) B:notify(l) B:w(z) B:rel(l) B:w(y)";
    for (before, after) in [
        (
            "A:acq(l) A:rel(l) A:wait(l)",
            "A:acq(l) A:w(x) A:w(z) A:rel(l)",
        ),
        ("A:acq(l) A:rel(l) A:wait(l)", "A:w(x) A:w(z) A:rel(l)"),
        ("A:acq(l) A:rel(l) A:wait(l)", "A:w(x) A:w(z)"),
        ("A:acq(l) A:wait(l)", "A:w(x) A:w(z) A:rel(l)"),
        (
            "A:acq(l) A:acq(l) A:wait(l)",
            "A:w(x) A:rel(l) A:w(z) A:rel(l)",
        ),
        (
            "A:acq(l) A:acq(l) A:rel(l) A:wait(l)",
            "A:acq(l) A:w(x) A:rel(l) A:w(z) A:rel(l)",
        ),
    ] {
        let text = short(&format!("{before} {notifier} {after} A:w(y)"));
        let (first, last) = (before.split(' ').count() + 6, text.lines().count());
        let trace = check(&text, &[(first as u64, last as u64)], &[]);
        assert!(trace.is_exact() && trace.records() == last);
    }
}

#[test]
fn notifications_order_only_those_they_can_have_woken() {
    let races = |records, races: &[_]| drop(check(&short(records), races, &[]));
    races("B:w(x) B:notify(c) A:wait(c) A:w(x)", &[(1, 4)]);
    races("A:wait(c) B:w(x) B:notify(d) A:w(x)", &[(2, 4)]);
    races(
        "A:wait(c) C:wait(c) B:w(x) B:notifyAll(c) A:r(x) C:r(x)",
        &[],
    );
    races(
        "A:wait(c) B:w(x) B:notify(c) C:w(y) C:notify(c) A:w(x) A:w(y)",
        &[],
    );
    races(
        "A:wait(c) B:broadcast(c) C:w(x) C:notify(c) A:w(x)",
        &[(3, 5)],
    );
    races(
        "A:wait(c) B:w(x) B:notify(c) C:notify(c) C:w(x) A:r(y)",
        &[(2, 5)],
    );
    races("A:wait(c) B:w(x) B:notify(c) M:join(A) M:w(x)", &[]);
}
