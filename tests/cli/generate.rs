//! Help, completions and the man page. `tests/schemas/` checks the schema.

use std::process::Command;

use crate::support::{Project, Run};

/// As `racelens --help` lists them.
fn commands(project: &Project) -> Vec<String> {
    let help = project.run("--help").stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let rows = listed.take_while(|line| !line.is_empty());
    let names = rows.filter_map(|row| row.strip_prefix("  ")?.split(' ').next());
    let names = names.filter(|name| !["", "help"].contains(name));
    let names = Vec::from_iter(names.map(str::to_owned));
    assert!(names.contains(&"check".into()), "{help}");
    names
}

#[test]
fn every_command_has_examples_in_its_help_and_a_section_in_the_man_page() {
    let project = Project::new(&[]);
    let man = project.run("generate man").stdout;
    assert!(man.contains(".TH racelens 1") && man.contains(r"\-\-write\-baseline"));
    for command in commands(&project) {
        let help = project.run(&format!("{command} --help")).stdout;
        assert!(help.contains("Examples:\n"), "{help}");
        assert!(man.contains(&format!(".SH \"RACELENS {}\"", command.to_uppercase())));
    }
}

#[test]
fn bash_completes_a_flag() {
    let project = Project::new(&[]);
    let script = project.run("generate completions bash").stdout;
    let tab = "COMP_WORDS=(racelens check --base); COMP_CWORD=2
               _racelens racelens --base check; echo \"${COMPREPLY[@]}\"";
    let run = Run::of(Command::new("bash").arg("-c").arg(script + tab));
    assert_eq!(run.stdout, "--baseline\n", "{run:?}");
    for shell in ["zsh", "fish"] {
        let script = project.run(&format!("generate completions {shell}")).stdout;
        assert!(script.contains("write-baseline"), "{shell}");
    }
}

#[test]
fn no_color_wins_over_forced_colour_in_the_help_too() {
    let project = Project::new(&[]);
    let mut help = project.command("--help");
    assert!(
        Run::of(help.env("CLICOLOR_FORCE", "1"))
            .stdout
            .contains('\x1b')
    );
    assert!(!Run::of(help.env("NO_COLOR", "1")).stdout.contains('\x1b'));
}
