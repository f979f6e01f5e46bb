//! Traces that need more memory than there is.

use crate::support::{Project, RACY};

/// 300,000 events, of which half write `hot` on one line, and half write a new variable each.
fn long_trace() -> String {
    String::from_iter((0..150_000).map(|i| format!("A|w(hot)|t.c:1\nB|w(v{i})|t.c:2\n")))
}

#[test]
fn every_command_refuses_a_trace_beyond_the_limit_and_names_what_is_responsible() {
    let project = Project::of(&long_trace());
    for command in [
        "check t.std",
        "check t.std --event-pairs",
        "witness t.std 1 2",
        "compare t.std",
        "convert t.std",
    ] {
        let run = project.run(&format!("{command} --max-memory 2"));
        run.assert_error("t.std: the trace is too large: it needs more than the 2 MiB of memory");
        run.assert_error("\"t.c:1\" (");
        run.assert_error("the busiest variables are \"hot\" (");
        run.assert_error("allow more with --max-memory");
    }
}

#[test]
fn rapidbin_and_roadrunner_are_refused_too() {
    let events = 300_000u64;
    let header = [&[0; 10][..], &events.to_be_bytes()].concat();
    let write = (3u64 << 10).to_be_bytes();
    let project = Project::new(&[]);
    project.write("rapidbin", [header, write.repeat(events as usize)].concat());
    let line = "@    Wr(0,null.Main.x_I)  Final  Main.java:3:5\n";
    project.write("roadrunner", line.repeat(events as usize));
    for format in ["rapidbin", "roadrunner"] {
        let check = format!("check {format} --input-format {format}");
        assert_eq!(project.run(&check).status, 0);
        (project.run(&format!("{check} --max-memory 2"))).assert_error("2 MiB of memory allowed");
    }
}

#[test]
fn the_settings_give_a_limit_and_the_flag_overrides_it() {
    let project = Project::of(&(long_trace() + RACY));
    project.write("racelens.toml", "max_memory = 2\n");
    (project.run("check t.std")).assert_error("2 MiB of memory allowed");
    assert_eq!(project.run("check t.std --max-memory 200").status, 1);
    project.write("racelens.toml", "max_memory = 0\n");
    (project.run("check t.std")).assert_error("racelens.toml:1: `max_memory` must be");
}

/// Only Linux says how much memory a process has.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod watched {
    use std::process::Command;

    use super::*;
    use crate::support::Run;

    /// Few events, but 4,000 threads read from each other at random, so their clocks are large.
    fn gossip() -> String {
        let mut rng = fastrand::Rng::with_seed(1);
        String::from_iter((0..40_000).map(|_| {
            let (own, other) = (rng.u32(..4000), rng.u32(..4000));
            format!("T{own}|r(v{other})|t.c:1\nT{own}|w(v{own})|t.c:2\n")
        }))
    }

    fn under(ulimit: &str, project: &Project, arguments: &str) -> Run {
        let script = format!("ulimit {ulimit} && exec \"$0\" {arguments}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_racelens")]);
        Run::of(shell.current_dir(project.path("")))
    }

    #[test]
    fn growth_after_reading_is_stopped_too() {
        let project = Project::of(&gossip());
        for command in ["check t.std", "check t.std --event-pairs", "compare t.std"] {
            let run = project.run(&format!("{command} --max-memory 20"));
            run.assert_error("20 MiB of memory allowed. Read so far: 80000 events, 4000 threads");
        }
    }

    #[test]
    fn ulimit_gives_an_error_and_still_lets_a_small_trace_through() {
        let project = Project::new(&[("clocks.std", &gossip()), ("small.std", RACY)]);
        let name = "n".repeat(1000);
        let names = (0..60_000).map(|i| format!("A|w({i}{name})|t.c:1\n"));
        project.write("names.std", String::from_iter(names));
        for ulimit in ["-v 70000", "-d 40000"] {
            for trace in ["clocks.std", "names.std"] {
                let run = under(ulimit, &project, &format!("check {trace}"));
                run.assert_error("MiB of memory available");
            }
            assert_eq!(under(ulimit, &project, "check small.std").status, 1);
        }
    }
}
