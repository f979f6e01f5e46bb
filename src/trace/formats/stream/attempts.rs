//! The comments by which a text file says what an STD record cannot: that the next acquire would
//! not have waited for ever, or that the run ended in the next request. Other readers skip them.

use std::io::{self, Write};

use super::text::trim;
use crate::trace::model::Attempt;

const COMMENTS: [(&str, Attempt); 3] = [
    ("# racelens: try", Attempt::Try),
    ("# racelens: blocked", Attempt::Blocked { shared: false }),
    (
        "# racelens: blocked shared",
        Attempt::Blocked { shared: true },
    ),
];

/// The reason for which a converted recording of version 1 is not searched for deadlocks.
pub const TRIES_UNKNOWN: &str = "# racelens: tries unknown";

pub fn read(line: &[u8]) -> Option<Attempt> {
    let known = COMMENTS.iter().find(|it| it.0.as_bytes() == trim(line));
    known.map(|it| it.1)
}

pub fn says_tries_are_unknown(line: &[u8]) -> bool {
    trim(line) == TRIES_UNKNOWN.as_bytes()
}

pub fn write(attempt: Attempt, out: &mut impl Write) -> io::Result<()> {
    let mut known = COMMENTS.iter().filter(|it| it.1 == attempt);
    known.try_for_each(|it| writeln!(out, "{}", it.0))
}
