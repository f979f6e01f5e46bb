//! The races on a variable that are not shown in full.

use std::io::{self, Write};

use super::{BOLD, DIM, Page};
use crate::report::group::Group;
use crate::report::model::Step;
use crate::report::model::words::{aligned, counted, excerpt_of, short};
use crate::report::triage::Entry;

/// More races than this are listed by line, and not by pair.
const MOST_PAIRS: usize = 6;
const MOST_LINES: usize = 10;
const CODE_CHARS: usize = 40;
const MOST_FOLLOWERS: usize = 10;

impl Page<'_> {
    /// All but the first race of `group`, and its followers.
    pub(super) fn write_rest_of(&mut self, out: &mut impl Write, group: &Group) -> io::Result<()> {
        let (name, others) = (&group.name, &group.races[1..]);
        let more = counted(others.len(), "more race");
        if others.len() > MOST_PAIRS {
            let lines = counted(group.lines.len(), "line");
            writeln!(
                out,
                "\n  {BOLD}{more} on `{name}`, between {lines}:{BOLD:#}"
            )?;
            self.write_lines(out, group)?;
        } else if !others.is_empty() {
            writeln!(out, "\n  {BOLD}{more} on `{name}`:{BOLD:#}")?;
            self.write_pairs(out, others)?;
        }
        for follower in group.followers.iter().take(MOST_FOLLOWERS) {
            let races = counted(follower.races.len(), "race");
            let follow = if follower.races.len() == 1 {
                "follows"
            } else {
                "follow"
            };
            writeln!(
                out,
                "\n  {BOLD}{races} on `{}` {follow} from this one{BOLD:#}, since `{name}` is not \
                 atomic and so orders nothing:",
                follower.name
            )?;
            match follower.races.len() > MOST_PAIRS {
                true => self.write_lines(out, follower)?,
                false => self.write_pairs(out, &follower.races)?,
            }
        }
        match group.followers.len().saturating_sub(MOST_FOLLOWERS) {
            0 => Ok(()),
            more => writeln!(out, "\n  … and races on {}", counted(more, "more variable")),
        }
    }

    fn write_pairs(&mut self, out: &mut impl Write, races: &[usize]) -> io::Result<()> {
        let mut rows = Vec::new();
        for entry in races.iter().map(|&at| &self.report.races[at]) {
            let [first, second] = &entry.race.accesses;
            let [place, what, code] = self.cells(entry, first);
            rows.push([format!("[{}]", entry.race.id), place, what, code]);
            let [mut place, what, mut code] = self.cells(entry, second);
            if entry.race.is_same_line() {
                (place, code) = ("the same line".into(), String::new());
            }
            let outcome = entry.race.outcome.as_ref().map_or("", |it| it.label());
            rows.push([outcome.into(), place, what, code]);
        }
        write_rows(out, &rows)
    }

    fn write_lines(&mut self, out: &mut impl Write, group: &Group) -> io::Result<()> {
        let rows = Vec::from_iter(group.lines.iter().take(MOST_LINES).map(|line| {
            let entry = &self.report.races[line.race];
            let [place, what, code] = self.cells(entry, &entry.race.accesses[line.side]);
            [counted(line.races, "race"), place, what, code]
        }));
        write_rows(out, &rows)?;
        match group.lines.len() - rows.len() {
            0 => Ok(()),
            more => writeln!(out, "    … and {}", counted(more, "more line")),
        }
    }

    /// The place of an access, its kind with its locks, and its source text.
    fn cells(&mut self, entry: &Entry, access: &Step) -> [String; 3] {
        let analysis = self.analyses[entry.trace];
        let holding = match &access.locks(&analysis.trace)[..] {
            [outer @ .., innermost] if !outer.is_empty() => {
                format!(
                    "holding `{}` and {} more",
                    short(&innermost.name),
                    outer.len()
                )
            }
            _ => access.holding(&analysis.trace),
        };
        [
            self.sources.label(analysis, access),
            format!("{}, {holding}", access.act(&analysis.trace)),
            excerpt_of(&self.sources.code(analysis, access), CODE_CHARS),
        ]
    }
}

fn write_rows(out: &mut impl Write, rows: &[[String; 4]]) -> io::Result<()> {
    for (line, [.., code]) in aligned(rows).iter().zip(rows) {
        let start = &line[..line.len() - code.len()];
        writeln!(out, "    {start}{DIM}{code}{DIM:#}")?;
    }
    Ok(())
}
