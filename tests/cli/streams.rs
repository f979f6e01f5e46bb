//! Colour, escapes and pipes.

use std::io::Read;
use std::process::Stdio;

use crate::support::{Project, RACY, Run};

/// Clears the screen, sets the title, starts a sequence in eight bits and reverses the text.
const CONTROLS: &str = "\x1b[2J\x1b]0;hi\x07\u{9b}31m\u{202e}";
const ESCAPED: &str = r"\u{1b}[2J\u{1b}]0;hi\u{7}\u{9b}31m\u{202e}";

#[test]
fn only_a_terminal_or_a_request_gets_colour() {
    let project = Project::of(RACY);
    let with = |variables: &[&str]| {
        let mut command = project.command("check t.std");
        Run::of(command.envs(variables.iter().map(|name| (name, "1")))).stdout
    };
    assert!(!with(&[]).contains('\x1b'));
    assert!(with(&["CLICOLOR_FORCE"]).contains("\x1b["));
    assert_eq!(with(&["CLICOLOR_FORCE", "NO_COLOR"]), with(&[]));
}

#[test]
fn text_from_files_cannot_control_the_terminal() {
    let c = CONTROLS;
    let project = Project::new(&[
        (
            "t.std",
            &format!(
                "A{c}|fork(B{c})|f{c}.c:1\nA{c}|acq(l{c})|{c}\nA{c}|w(x{c})|t.c:1\n\
                 A{c}|rel(l{c})|{c}\nB{c}|acq(l{c})|{c}\nB{c}|rel(l{c})|{c}\nB{c}|w(x{c})|g{c}.c:1\n"
            ),
        ),
        ("t.c", &format!("/* {c} */ x = 1;\n")),
        ("bad.std", &format!("T1|{c}|t.c:1\n")),
    ]);
    let missing = format!("check {c}.std");
    for arguments in [
        "check t.std",
        "check bad.std",
        "witness t.std 1 3",
        &missing,
    ] {
        // Without forced colour, the stream would strip these sequences along with our own.
        let run = Run::of(project.command(arguments).env("CLICOLOR_FORCE", "1"));
        let shown = run.stdout + &run.stderr;
        assert!(shown.contains(ESCAPED), "{shown}");
        for raw in ["\x1b[2J", "\x1b]", "\x07", "\u{9b}", "\u{202e}"] {
            assert!(!shown.contains(raw), "{shown:?}");
        }
    }

    let json = project.run("check t.std --format json").stdout;
    assert!(
        json.chars().all(|c| c == '\n' || (' '..='~').contains(&c)),
        "{json:?}"
    );
    assert_eq!(
        project.json("t.std")["races"][0]["variable"],
        format!("x{c}")
    );
}

#[test]
fn a_suggested_command_quotes_the_path() {
    let project = Project::new(&[(".racelens/it's $(a).std", RACY)]);
    let command = r"`racelens witness '.racelens/it'\''s $(a).std' 1 2`";
    assert!(project.run("check").stdout.contains(command));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    // Every output is far larger than a pipe's buffer.
    let padding = "T1|w(own)|t.c:1\n".repeat(20_000);
    let races = (1..=1000).map(|n| format!("T1|w(x{n})|a.c:{n}\nT2|w(x{n})|b.c:{n}\n"));
    let project = Project::new(&[
        ("long.std", &format!("{padding}{RACY}")),
        ("many.std", &String::from_iter(races)),
        ("pairs.std", &RACY.repeat(200)),
    ]);
    for (arguments, status) in [
        ("witness long.std 20001 20002", 0),
        ("check many.std", 1),
        ("check many.std --format json", 1),
        ("check pairs.std --event-pairs", 1),
    ] {
        let mut command = project.command(arguments);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let run = Run::from(child.wait_with_output().unwrap());
        assert_eq!((run.status, &*run.stderr), (status, ""), "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let run = Run::of(Project::of(RACY).command("check t.std").stdout(full));
    run.assert_error("cannot write to standard output");
}
