//! Lists with lines such as `race:^count_hit$`, and the names that they match.

use std::collections::BTreeSet;
use std::fmt;

use dashmap::DashMap;

/// The kinds of entry for ThreadSanitizer's reports that racelens does not make.
const OTHER_KINDS: [&str; 3] = ["mutex", "signal", "thread"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Matches the function, file or module of any frame, or the name of a global.
    Race,
    /// Matches those of the innermost frame.
    RaceTop,
    /// Matches a library whose calls of libc are to be ignored.
    CalledFromLib,
    /// Matches the function, file or module of any frame of a deadlock's acquires.
    Deadlock,
}

impl Kind {
    const ALL: [Self; 4] = [
        Self::Race,
        Self::RaceTop,
        Self::CalledFromLib,
        Self::Deadlock,
    ];

    fn word(self) -> &'static str {
        match self {
            Self::Race => "race",
            Self::RaceTop => "race_top",
            Self::CalledFromLib => "called_from_lib",
            Self::Deadlock => "deadlock",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    kind: Kind,
    pattern: String,
    /// Such as `tsan.supp:3`.
    origin: String,
}

impl Entry {
    /// The text of its note in a trace: its origin as a comment, and then its line.
    #[cfg(recorder)]
    pub fn to_note(&self) -> String {
        let origin = self.origin.replace('\n', " ");
        format!("# {origin}\n{}:{}", self.kind.word(), self.pattern)
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{} ({})", self.kind.word(), self.pattern, self.origin)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Suppressions {
    entries: Vec<Entry>,
    /// Those of [`OTHER_KINDS`] that occur.
    other_kinds: BTreeSet<&'static str>,
    /// By name: the first entry of each kind that matches it. Stacks share most of their names.
    known: DashMap<String, [Option<usize>; Kind::ALL.len()]>,
}

impl Suppressions {
    /// The reverse of [`Entry::to_note`].
    pub fn from_notes(notes: &[String]) -> Self {
        let mut all = Self::default();
        for note in notes {
            let origin = note.lines().next().and_then(|it| it.strip_prefix("# "));
            for line in note.lines() {
                // The recorder has warned of what it did not understand.
                (all.add_line(line, origin.unwrap_or("the trace"))).ok();
            }
        }
        all
    }

    /// Adds the list of this name, and gives a warning for each line that it does not understand.
    pub fn add(&mut self, name: &str, text: &str) -> Vec<String> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let problems = (1..).zip(text.lines()).filter_map(|(number, line)| {
            let origin = format!("{name}:{number}");
            let remedy = self.add_line(line, &origin).err()?;
            let line = line.trim();
            Some(format!(
                "{origin}: the suppression `{line}` is not understood, and hides nothing; {remedy}"
            ))
        });
        problems.collect()
    }

    fn add_line(&mut self, line: &str, origin: &str) -> Result<(), &'static str> {
        let line = line.trim_start_matches('\u{feff}').trim();
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        let (word, pattern) = line.split_once(':').unwrap_or_default();
        if let Some(other) = OTHER_KINDS.into_iter().find(|&other| other == word) {
            self.other_kinds.insert(other);
            return Ok(());
        }
        let kind = Kind::ALL.into_iter().find(|kind| kind.word() == word);
        let kind =
            kind.ok_or("start it with `race:`, `race_top:`, `called_from_lib:` or `deadlock:`")?;
        if pattern.is_empty() {
            return Err("put a name after the colon");
        }
        self.known.clear();
        self.entries.push(Entry {
            kind,
            pattern: pattern.to_owned(),
            origin: origin.to_owned(),
        });
        Ok(())
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.entries.iter().any(|it| it.kind == kind)
    }

    /// One sentence on all entries that are about neither races nor deadlocks, if there are any.
    pub fn remark(&self) -> Option<String> {
        let kinds = Vec::from_iter(self.other_kinds.iter().map(|kind| format!("`{kind}:`")));
        let kinds = Some(kinds.join(", ")).filter(|kinds| !kinds.is_empty())?;
        Some(format!(
            "suppressions that start with {kinds} are not about data races, and have no effect"
        ))
    }

    /// The first entry of a kind that matches the name of a function, file, module or global.
    pub fn find(&self, kind: Kind, name: &str) -> Option<&Entry> {
        let known = self.known.get(name).map(|known| *known);
        let first = known.unwrap_or_else(|| {
            let first = Kind::ALL.map(|kind| {
                let mut entries = self.entries.iter();
                entries.position(|it| it.kind == kind && matches(&it.pattern, name))
            });
            self.known.insert(name.to_owned(), first);
            first
        });
        first[kind as usize].map(|at| &self.entries[at])
    }
}

/// A pattern matches any part of a name, unless `^` or `$` ties it to an end. `*` stands for any
/// text. As in ThreadSanitizer, each piece between stars is taken where it first occurs.
fn matches(pattern: &str, name: &str) -> bool {
    let (at_start, pattern) = (pattern.strip_prefix('^')).map_or((false, pattern), |it| (true, it));
    let (at_end, pattern) = (pattern.split_once('$')).map_or((false, pattern), |it| (true, it.0));
    let mut pieces = pattern.split('*').enumerate();
    let rest = pieces.try_fold(name, |rest, (index, piece)| match at_start && index == 0 {
        true => rest.strip_prefix(piece),
        false => Some(&rest[rest.find(piece)? + piece.len()..]),
    });
    !name.is_empty() && rest.is_some_and(|it| !at_end || it.is_empty() || pattern.ends_with('*'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_have_anchors_and_stars() {
        let name = "shop::Store::sell(int)";
        for pattern in ["Store", "^shop::", "(int)$", "^s*::sell*$", "*", "^*sell"] {
            assert!(matches(pattern, name), "{pattern}");
        }
        for pattern in ["^Store", "sell$", "sell*Store", "store", "S?ore", " sell"] {
            assert!(!matches(pattern, name), "{pattern}");
        }
        assert!(!matches("*", ""));
    }

    #[test]
    fn each_line_is_an_entry_a_remark_or_a_warning() {
        let mut list = Suppressions::default();
        let text = "# why\r\n  race:a::b \r\n\nmutex:m\rrase:x\nrace:\nrace_top:c\nsignal:s";
        let warnings = list.add("x.supp", text);
        assert_eq!(warnings.len(), 2);
        assert!(warnings[0].starts_with("x.supp:5: the suppression `rase:x`"));
        assert!(warnings[1].starts_with("x.supp:6: "));
        assert!(list.remark().unwrap().contains("`mutex:`, `signal:`"));
        let found = |kind, name| list.find(kind, name).map(Entry::to_string);
        assert_eq!(found(Kind::Race, "a::b").unwrap(), "race:a::b (x.supp:2)");
        assert!(found(Kind::Race, "c").is_none() && found(Kind::RaceTop, "c").is_some());
    }
}
