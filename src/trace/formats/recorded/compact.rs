//! Rewrites a trace without the accesses that every reading would leave out anyway.

use std::io::{Read, Write};

use super::codec::{Budget, Failure, Writer, decode};
use super::reduce::{Filter, Survey};
use crate::control::Control;

/// zstd's level for a trace that is there to stay.
const LEVEL: i32 = 1;

/// `open` gives the whole trace, and is called twice.
pub fn compact<R: Read, W: Write>(
    mut open: impl FnMut() -> R,
    out: W,
    control: &Control,
) -> Result<W, Failure> {
    let mut survey = Survey::new(Budget::new(u64::MAX, None));
    decode(open(), &mut survey, control)?;
    let findings = survey.finish();
    let mut filter = Filter::new(&findings, Writer::new(out, LEVEL));
    decode(open(), &mut filter, control)?;
    (filter.next.finish()).map_err(|error| Failure::Refused(error.to_string()))
}
