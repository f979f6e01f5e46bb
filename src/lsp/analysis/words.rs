//! Counts and lists, as the server words them.

use super::finding::Finding;
use crate::lsp::editor::protocol::Kind;
use crate::report::{counted, grouped};

const NAMED: usize = 5;

/// How many findings there are of each kind.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub races: usize,
    pub deadlocks: usize,
    /// Of both kinds.
    pub undecided: usize,
}

impl Counts {
    pub fn of<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Self {
        let mut counts = Self::default();
        for finding in findings {
            *match finding.defect.kind() {
                _ if finding.undecided => &mut counts.undecided,
                Kind::Race => &mut counts.races,
                Kind::Deadlock => &mut counts.deadlocks,
            } += 1;
        }
        counts
    }

    pub fn proved(self) -> usize {
        self.races + self.deadlocks
    }

    /// "no races", "1 deadlock" or "2 races, 1 deadlock".
    pub fn proved_text(self) -> String {
        let (races, deadlocks) = (
            counted(self.races, "race"),
            counted(self.deadlocks, "deadlock"),
        );
        match (self.races, self.deadlocks) {
            (0, 0) => "no races".into(),
            (_, 0) => races,
            (0, _) => deadlocks,
            _ => format!("{races}, {deadlocks}"),
        }
    }

    /// "2 races, 1 undecided".
    pub fn text(self) -> String {
        match self.undecided as u64 {
            0 => self.proved_text(),
            open => format!("{}, {} undecided", self.proved_text(), grouped(open)),
        }
    }
}

/// "a", "a and b", or "a, b, c, d, e and 7 more".
pub fn some_of(names: &[impl AsRef<str>]) -> String {
    let names = Vec::from_iter(names.iter().map(AsRef::as_ref));
    match &names[..] {
        [] => String::new(),
        [only] => (*only).to_owned(),
        [most @ .., last] if names.len() <= NAMED => format!("{} and {last}", most.join(", ")),
        _ => format!(
            "{} and {} more",
            names[..NAMED].join(", "),
            names.len() - NAMED
        ),
    }
}
