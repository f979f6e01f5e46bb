//! `racelens generate`

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Command, CommandFactory, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, console};
use crate::workspace::CONFIG_SCHEMA;

/// Print shell completions, the man page or the schema of racelens.toml
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens generate completions fish > ~/.config/fish/completions/racelens.fish
  racelens generate man | man -l -
  racelens generate schema > racelens.schema.json")]
pub struct Args {
    #[command(subcommand)]
    file: File,
}

#[derive(Subcommand)]
enum File {
    /// The completion script for a shell
    Completions { shell: Shell },
    /// The man page, in roff
    Man,
    /// The JSON Schema of racelens.toml
    Schema,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    // Through a buffer, since clap_complete panics if it cannot write.
    let mut text = Vec::new();
    match args.file {
        File::Completions { shell } => {
            clap_complete::generate(shell, &mut Cli::command(), "racelens", &mut text);
        }
        File::Man => man(Cli::command(), &mut text)?,
        File::Schema => text.extend(CONFIG_SCHEMA.as_bytes()),
    }
    console::print(io::stdout().lock(), |out| out.write_all(&text))?;
    Ok(ExitCode::SUCCESS)
}

/// One page, with a section for each command that holds its whole help.
fn man(racelens: Command, out: &mut impl Write) -> io::Result<()> {
    // With the page's margin, this fills 80 columns.
    let mut racelens = racelens.disable_help_subcommand(true).term_width(70);
    racelens.build();
    let page = Man::new(racelens.clone());
    page.render_title(out)?;
    // Turn off hyphenation, which would split flags, and justification, which would misalign columns.
    writeln!(out, ".nh\n.ad l")?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    let examples = racelens.get_after_help().map(ToString::to_string);
    verbatim(out, "OVERVIEW", &examples.unwrap_or_default())?;
    for command in racelens.get_subcommands_mut() {
        let title = format!("RACELENS {}", command.get_name().to_uppercase());
        verbatim(out, &title, &command.render_long_help().to_string())?;
    }
    Ok(())
}

fn verbatim(out: &mut impl Write, title: &str, text: &str) -> io::Result<()> {
    writeln!(out, ".SH \"{title}\"")?;
    for line in text.lines() {
        let (words, indent) = (line.trim_start(), line.len() - line.trim_start().len());
        let words = words.replace('\\', r"\e").replace('-', r"\-");
        writeln!(out, ".in +{indent}n\n\\&{words}\n.in")?;
    }
    Ok(())
}
