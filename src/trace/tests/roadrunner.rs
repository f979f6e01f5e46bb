//! RoadRunner logs.

use super::*;

/// A log from events such as `Wr(1,x)`, after a banner.
fn log(events: &str) -> String {
    let lines = events
        .split_whitespace()
        .map(|event| match event.strip_prefix("stop") {
            Some(thread) => format!("@   stopped Thread[worker,5,][tid = {thread}]\n"),
            None => format!("@  {event}  Final  Bank.java:50:7\n"),
        });
    "[main: RoadRunner Agent Loaded.]\n".to_owned() + &String::from_iter(lines)
}

#[test]
fn reads_events_among_other_output() {
    let log = "\
[main: ----- ----- ----- -----       Meep Meep.      ----- ----- ----- -----]
@  Thread[main,5,main][tid = 0] started .
@  Enter(0,demo/Bank.main([Ljava/lang/String;)V) from null
@   test acquire @03
@   Acquire(0,@03)
@   Wr(0,null.demo/Bank.total_I)[0 -> 1]  Final  My Bank.java:50:7
@Override is what the program prints|w(x)|1
and this, with no line feed@   ARd(0,@05[2])  null  NullLoc
@   VWr(0,@01.demo/Bank.open_Z)  Final
@  Exit(0,demo/Bank.main([Ljava/lang/String;)V)
";
    let expected = "\
T0|begin(demo/Bank.main([Ljava/lang/String;)V)|
T0|acq(@03)|
T0|w(null.demo/Bank.total_I)|My Bank.java:50:7
T0|r(@05[2])|NullLoc
T0|aw(@01.demo/Bank.open_Z)|?
T0|end(demo/Bank.main([Ljava/lang/String;)V)|
";
    let trace = read(log);
    assert_eq!(converted(&trace), expected);
    let place = trace.place(EventId(2)).unwrap();
    assert_eq!(
        (trace.file_line(EventId(2)), place.line, place.column),
        (6, 50, None)
    );
}

#[test]
fn a_thread_may_have_any_name() {
    for name in [
        "Worker(1)",
        "Worker(",
        "Worker(-1, 2)",
        "Thread[pool (1), a],5,main]",
        "Wr(1,x)",
        "Join(0,1)",
        "a@ Join(0,1)",
        "stopped Worker(1)",
        "a[tid = 7]",
        "a[tid = 7] started .",
        "a|w(x)|1",
        "Wörker (1) ",
        "",
    ] {
        let log = format!(
            "@  {name}[tid = 0] started .
[main: New Thread {name} with tid=1.]
@  {name}[tid = 1] started by {name}[tid = 0].
@  Start(0,1)
@  Wr(1,x)  Final  A.java:3:1
@   stopped {name}[tid = 1]
@  Wr(0,x)  Final  A.java:4:1
no line feed@   stopped {name}[tid = 0]
"
        );
        let expected = "T0|fork(T1)|\nT1|w(x)|A.java:3:1\nT1|end|\nT0|w(x)|A.java:4:1\nT0|end|\n";
        assert_eq!(converted(&check(&log, &[(2, 4)], &[])), expected, "{name}");
    }
    let cut = log("Wr(0,x)") + "@  Worker(1)[tid = 1] sta";
    check(&cut, &[], &["1 record cut short, at line 3"]);
}

#[test]
fn every_kind_of_synchronisation_orders() {
    for (before, between) in [
        ("", "Start(0,1)"),
        ("", "Start(0,1) Start(0,1)"),
        ("", "Join(1,0)"),
        ("Join(1,0)", "stop0 Join(1,0)"),
        ("", "VWr(0,v) VRd(1,v)"),
        ("", "ClassInited(0,C) ClassAccssed(1,C)"),
        ("", "Interrupt(0,1) Interrupted(1)"),
        (
            "Barrier(1,@01,Enter)",
            "Barrier(0,@01,Enter) Barrier(1,@01,Exit)",
        ),
        (
            "Acquire(1,@01) Wait(1,@01)",
            "Acquire(0,@01) Notify(0,@01,false) Notify(0,@01,false) Release(0,@01) Wait(1,@01)",
        ),
    ] {
        let trace = check(
            &log(&format!("{before} Wr(0,x) {between} Wr(1,x)")),
            &[],
            &[],
        );
        assert!(trace.is_exact(), "{between}");
    }
}

#[test]
fn the_second_line_of_a_start_adds_no_order() {
    check(
        &log("Start(0,1) Wr(1,x) Start(0,1) Wr(0,x)"),
        &[(2, 4)],
        &[],
    );
}

#[test]
fn says_what_the_log_cannot_tell_apart() {
    let reused =
        "Start(0,1) Wr(1,x) stop1 Rd(0,y) Start(0,1) Rd(1,y) Join(0,-1) Join(0,-1) Wr(0,x)";
    assert!(!check(&log(reused), &[], &["1 start of a thread with the id"]).is_exact());

    let round = "Barrier(0,b,Enter) Barrier(1,b,Enter) Barrier(0,b,Exit)";
    check(
        &log(&format!("{round} Barrier(1,b,Exit) {round}")),
        &[],
        &[],
    );
    let lapped = log(&format!("{round} Barrier(0,b,Enter) Barrier(1,b,Exit)"));
    assert!(!check(&lapped, &[], &["1 exit from a barrier"]).is_exact());
}

#[test]
fn refuses_what_it_does_not_understand() {
    for (event, cause) in [
        ("Frob(1,x)", ":3: unknown RoadRunner event \"Frob\""),
        ("Wr(1)", ":3: a wrong argument"),
        ("Barrier(1,b,Skip)", ":3: a wrong argument"),
        ("Join(0,-1)", "-noTidGC"),
    ] {
        let error = error(log(&format!("Wr(0,x) {event}")));
        assert!(error.contains(cause), "{error}");
    }
    let cut = log("Wr(0,x)") + "@  Wr(1,x)  Fin";
    check(&cut, &[], &["1 record cut short, at line 3"]);
    assert!(error(cut + "\n").contains("no location"));
}
