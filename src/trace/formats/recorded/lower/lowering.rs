//! The second pass: collects the steps of a trace, within its budget of memory.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::atoms::Atoms;
use super::build::{self, Build};
use super::content::Content;
use super::memory::Memory;
use super::naming;
use super::steps::{Step, Steps, Target};
use crate::control::Control;
use crate::trace::build::Builder;
use crate::trace::formats::recorded::codec::{
    Access, Budget, Definition, Event, Failure, Kind, Visitor,
};
use crate::trace::model::recording::source_names::Uses;
use crate::trace::model::recording::{Details, Strength, Strengths};
use crate::trace::model::{Op, limits, quote};

/// About what the whole analysis takes for an event, for a variable, and for a distinct extent.
const EVENT_BYTES: u64 = 40;
const VARIABLE_BYTES: u64 = 130;
const USAGE_BYTES: u64 = 170;

/// How many objects and lines an error names.
const CULPRITS: usize = 3;

/// What the second pass makes.
pub struct Lowered {
    /// The events. If they were only to be counted, one marker for each thread instead.
    builder: Builder,
    /// How many more events there would have been.
    left_out: u64,
    strengths: Option<Strengths>,
    uses: Uses,
}

impl Lowered {
    /// Gives the events, and adds what is known about them to the details.
    pub fn split(self, details: &mut Details) -> Builder {
        (details.events_left_out, details.strengths) = (self.left_out, self.strengths);
        details.uses = self.uses;
        self.builder
    }
}

pub struct Lowering<'a> {
    content: &'a Content,
    memory: Memory<'a>,
    steps: Steps<'a>,
    budget: Budget,
}

impl<'a> Lowering<'a> {
    pub fn new(content: &'a Content, budget: Budget, only_count: bool) -> Self {
        Self {
            content,
            memory: Memory::new(content),
            steps: Steps::new(content, only_count),
            budget,
        }
    }

    pub fn finish(mut self, control: &Control) -> Result<Lowered, Failure> {
        self.memory.end();
        let atoms = Atoms::new(&self.memory.usages, &self.memory.benign);
        let steps = &self.steps;
        let is_active = |&&thread: &&u32| steps.is_active[thread as usize];
        let needless_starts = steps.starts.iter().filter(is_active).count() as u64;
        let sizes = self.memory.usages.iter().zip(&atoms.covered);
        let sizes = sizes.map(|(usage, atoms)| usage.count.saturating_mul(atoms.len() as u64));
        let events = sizes.fold(steps.count - steps.accesses, u64::saturating_add);
        let events = events - needless_starts;
        self.allow(events, Some(&atoms))?;

        let Some(all) = self.steps.all.take() else {
            let builder = build::markers(self.content, &self.steps);
            let left_out = events.saturating_sub(builder.len() as u64);
            return Ok(Lowered {
                builder,
                left_out,
                strengths: None,
                uses: Uses::default(),
            });
        };
        let mut build = Build::new(self.content, self.memory, &self.steps, atoms, events);
        for (index, step) in all.into_iter().enumerate() {
            control.poll(index)?;
            build.push(step);
        }
        Ok(Lowered {
            uses: build.take_uses(),
            builder: build.builder,
            left_out: 0,
            strengths: self.content.has_language.then_some(build.strengths),
        })
    }

    /// Refuses this many events if they are too many. Until the atoms are known, an access counts as one.
    fn allow(&self, events: u64, atoms: Option<&Atoms>) -> Result<(), Failure> {
        let (events, variables) = match self.steps.all {
            Some(_) => (events, atoms.map_or(0, |it| it.atoms.len())),
            None => (0, 0),
        };
        if events > limits::EVENTS as u64 && self.budget.bytes() / EVENT_BYTES >= events {
            let (limit, cause) = (
                limits::too_many(limits::EVENTS, "events"),
                self.blame(atoms),
            );
            return Err(Failure::Refused(format!("{limit}, because {cause}")));
        }
        let rest = variables as u64 * VARIABLE_BYTES
            + self.memory.usages.len() as u64 * USAGE_BYTES
            + self.memory.bytes_used();
        let need = events.saturating_mul(EVENT_BYTES).saturating_add(rest);
        self.budget.allow(need, || self.blame(atoms))
    }

    /// Names the objects and the lines with the most events.
    fn blame(&self, atoms: Option<&Atoms>) -> String {
        let pieces = |usage: usize| atoms.map_or(1, |it| it.covered[usage].len() as u64);
        let objects = self.memory.usages.iter().enumerate().map(|(index, usage)| {
            let name = self.memory.objects.stem(usage.extent.object);
            (name, usage.count.saturating_mul(pieces(index)))
        });
        let sites = (0..).zip(&self.steps.by_site).filter(|it| *it.1 > 0);
        let lines = sites.map(|(site, count)| {
            let width = self.memory.last_usages[site as usize].map_or(1, |it| pieces(it as usize));
            let line = naming::line(self.content, site);
            (line, count.saturating_mul(width))
        });
        let (objects, lines) = (largest(objects), largest(lines));
        match objects.is_empty() {
            true => format!("threads synchronise very often, above all at {lines}"),
            false => format!(
                "threads share memory with no clear hand-over, above all {objects}, at {lines}"
            ),
        }
    }
}

/// The few names with the largest sums, without those that are a hundred times smaller.
fn largest<T: AsRef<str> + Ord>(counts: impl Iterator<Item = (T, u64)>) -> String {
    let mut sums = BTreeMap::<T, u64>::new();
    for (name, count) in counts {
        let sum = sums.entry(name).or_default();
        *sum = sum.saturating_add(count);
    }
    let mut sums = Vec::from_iter(sums);
    sums.sort_by_key(|&(_, sum)| Reverse(sum));
    let notable = sums
        .iter()
        .take(CULPRITS)
        .filter(|it| it.1 > sums[0].1 / 100);
    Vec::from_iter(notable.map(|(name, _)| quote(name.as_ref().as_bytes()))).join(", ")
}

impl Visitor for Lowering<'_> {
    fn define(&mut self, definition: &Definition) {
        self.memory.define(definition);
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.steps.event(event);
    }

    #[inline]
    fn access(&mut self, thread: u32, access: Access) {
        // One loop or wide access can be many steps. The next check then ends the pass.
        if self.steps.all.is_some() && self.steps.count > self.budget.bytes() / EVENT_BYTES {
            return;
        }
        let op = match access.kind {
            Kind::Read => Op::Read,
            Kind::Write => Op::Write,
            Kind::AtomicRead => Op::AtomicRead,
            Kind::AtomicWrite => Op::AtomicWrite,
            Kind::AtomicUpdate => Op::AtomicUpdate,
        };
        let strength = match access.kind.is_atomic() {
            true => Strength::of_order(access.order),
            false => Strength::Plain,
        };
        self.memory.access(thread, access, |target| {
            self.steps.access(Step {
                op,
                strength,
                kind: Target::Usage,
                thread,
                site: access.site,
                target,
            });
        });
    }

    fn check(&self) -> Result<(), Failure> {
        self.allow(self.steps.count, None)
    }
}
