//! What a report adds to a race's two lines, whether it is proved or not.

use super::hint;
use super::stacks::{self, Stack};
use crate::report::model::Race;
use crate::trace::Trace;

#[derive(Clone, Debug)]
pub struct Details {
    /// A printable clause on the likely cause and its remedy.
    pub hint: Option<String>,
    /// The two accesses, then the allocation, the locks and the threads, where they are known.
    pub stacks: Vec<Stack>,
}

impl Details {
    /// Takes one pass over the trace.
    pub fn new(trace: &Trace, race: &Race) -> Self {
        Self::of_each(trace, &[race]).remove(0)
    }

    /// [`Self::new`] for each of many races of one trace, in one pass for all.
    pub fn of_each(trace: &Trace, races: &[&Race]) -> Vec<Self> {
        let hinted = races.iter().zip(hint::of_each(trace, races));
        Vec::from_iter(hinted.map(|(race, hint)| Self {
            hint,
            stacks: stacks::of(trace, race),
        }))
    }
}
