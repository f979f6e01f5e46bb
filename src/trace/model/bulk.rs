//! Says what makes a trace large, for the error when it does not fit into memory.

use std::cmp::Reverse;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::error::{ReadError, quote};
use super::event::{Action, Space};
use super::names::Names;
use super::stack;
use super::trace::Trace;
use crate::control::Control;
use crate::memory::Shortage;

/// Only this many events are counted, because memory is short.
const SAMPLE: usize = 4096;
/// How many lines are named, and how many variables.
const NAMED: usize = 3;

/// The events of a trace, or of as much of it as has been read.
pub struct Bulk<'a> {
    pub actions: &'a [Action],
    pub targets: &'a [u32],
    pub locations: &'a [u32],
    pub names: [&'a Names; Space::COUNT],
}

impl Bulk<'_> {
    pub fn too_large(&self, path: &Path, shortage: Shortage) -> ReadError {
        let names = |space: Space| self.names[space as usize];
        let mut cause = format!(
            "Read so far: {} events, {} threads and {} variables",
            self.actions.len(),
            names(Space::Thread).len(),
            names(Space::Variable).len(),
        );
        let lines = self.busiest(|event| {
            let location = names(Space::Location).get(self.locations[event]);
            Some(stack::own(location))
        });
        let variables = self.busiest(|event| {
            let is_access = self.actions[event].op().is_access();
            is_access.then(|| names(Space::Variable).get(self.targets[event]))
        });
        for (kind, list) in [("lines", lines), ("variables", variables)] {
            if !list.is_empty() {
                cause += &format!("; the busiest {kind} are {}", list.join(", "));
            }
        }
        ReadError::at(path, None, shortage.message(&cause))
    }

    /// The error for work that was stopped, by a shortage of memory or else by the user.
    pub fn stopped(&self, path: &Path, control: &Control) -> ReadError {
        let shortage = control.memory().shortage();
        shortage.map_or(ReadError::Cancelled, |it| self.too_large(path, it))
    }

    /// The most frequent names with their shares of all events, if these are 1% or more.
    fn busiest<'a>(&self, name_of: impl Fn(usize) -> Option<&'a [u8]>) -> Vec<String> {
        let (events, mut counts) = (self.actions.len(), FxHashMap::<_, usize>::default());
        let size = events.min(SAMPLE);
        // Steps of a large prime, unlike even ones, do not fall in with the loops of a program.
        let sample = (0..size as u64).map(|step| (step * 2_654_435_761 % events as u64) as usize);
        for name in sample.filter_map(name_of) {
            *counts.entry(name).or_default() += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(name, count)| (Reverse(count), name));
        (counts.into_iter().take(NAMED))
            .filter(|&(_, count)| 100 * count >= size)
            .map(|(name, count)| format!("{} ({}%)", quote(name), (100 * count + size / 2) / size))
            .collect()
    }
}

impl Trace {
    /// The error for work on this trace that `control` has stopped.
    pub fn stopped(&self, path: &Path, control: &Control) -> ReadError {
        let bulk = Bulk {
            actions: &self.actions,
            targets: &self.targets,
            locations: &self.locations,
            names: self.names.each_ref(),
        };
        bulk.stopped(path, control)
    }
}
