//! The third pass: which of the visits to its spot made a suspect's first access.
//!
//! A spot may be visited a million times, and matter once. Another run is seldom quite the same,
//! but this count is the best guess at where to wait in it.

use super::Visit;
use super::locks::Change;
use super::pairs::{Example, Pair};
use super::places::Places;
use crate::trace::formats::recorded::codec::{Access, Definition, Event, Span, Strided, Visitor};

/// A spot's other suspects, which are less promising, take the visit of its first.
const MOST_EXAMPLES: usize = 4;

#[derive(Clone, Copy)]
pub struct Visits {
    pub access: Visit,
    /// The oldest acquire that the thread had not released.
    pub acquire: Option<Visit>,
}

#[derive(Default)]
struct Tally {
    count: u64,
    /// With the latest visit that fits each.
    examples: Vec<(Example, Visits)>,
    /// No example comes after so many events.
    until: Option<u64>,
}

pub struct Arrivals<'a> {
    places: &'a Places,
    pairs: &'a [Pair],
    /// By spot.
    tallies: Vec<Tally>,
    /// By thread: the locks that it holds, each with its acquire.
    held: Vec<Vec<(u32, Option<Visit>)>>,
    events: u64,
}

fn overlap(a: Span, b: Span) -> bool {
    a.space == b.space && a.start < b.end() && b.start < a.end()
}

impl Tally {
    #[inline(always)]
    fn is_watched(&self, events: u64) -> bool {
        self.until.is_some_and(|until| events <= until)
    }
}

impl<'a> Arrivals<'a> {
    /// The most promising pairs come first.
    pub fn new(places: &'a Places, pairs: &'a [Pair]) -> Self {
        let mut tallies = Vec::from_iter(places.spots.iter().map(|_| Tally::default()));
        for pair in pairs {
            let (spot, earlier) = (pair.first as usize, 0);
            let tally = &mut tallies[spot];
            let is_new = tally.examples.iter().all(|it| it.0 != pair.example);
            if is_new && tally.examples.len() < MOST_EXAMPLES {
                let (access, acquire) = (Visit { spot, earlier }, None);
                (tally.examples).push((pair.example, Visits { access, acquire }));
                tally.until = tally.until.max(Some(pair.example.events));
            }
        }
        Self {
            places,
            pairs,
            tallies,
            held: Vec::new(),
            events: 0,
        }
    }

    /// The number of visits to each spot, and the visits of each pair.
    pub fn finish(self) -> (Vec<u64>, Vec<Visits>) {
        let visits = self.pairs.iter().map(|pair| {
            let examples = &self.tallies[pair.first as usize].examples;
            let own = examples.iter().find(|it| it.0 == pair.example);
            own.unwrap_or(&examples[0]).1
        });
        let counts = self.tallies.iter().map(|it| it.count);
        (counts.collect(), visits.collect())
    }

    #[inline(always)]
    fn visit(&mut self, site: u32) -> Option<Visit> {
        let spot = self.places.spot(site)? as usize;
        let earlier = self.tallies[spot].count;
        self.tallies[spot].count += 1;
        Some(Visit { spot, earlier })
    }
}

impl Visitor for Arrivals<'_> {
    fn define(&mut self, definition: &Definition) {
        if matches!(definition, Definition::Thread { .. }) {
            self.held.push(Vec::new());
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.events += 1;
        match Change::of(event) {
            Some(Change::Acquire((lock, _))) => {
                let visit = self.visit(event.site);
                self.held[event.thread as usize].push((lock, visit));
            }
            Some(Change::Release((lock, _))) => {
                let held = &mut self.held[event.thread as usize];
                if let Some(index) = held.iter().rposition(|it| it.0 == lock) {
                    held.remove(index);
                }
            }
            None => {}
        }
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        let Some(visit) = self.visit(access.site) else {
            return;
        };
        let tally = &mut self.tallies[visit.spot];
        if !tally.is_watched(self.events) {
            return;
        }
        for (example, visits) in &mut tally.examples {
            let is_before = self.events <= example.events && thread != example.thread;
            if is_before && overlap(example.span, access.span) {
                visits.access = visit;
                visits.acquire = self.held[thread as usize].first().and_then(|it| it.1);
            }
        }
    }

    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        let matters = |access: &Strided| {
            let spot = self.places.spot(access.first.site);
            let tally = spot.map(|spot| &self.tallies[spot as usize]);
            tally.is_some_and(|tally| {
                let mut spans = tally.examples.iter().map(|it| it.0.span);
                tally.is_watched(self.events) && spans.any(|it| overlap(it, access.bounds(rounds)))
            })
        };
        if body.iter().any(matters) {
            return self.unroll(thread, body, rounds);
        }
        for spot in body.iter().filter_map(|it| self.places.spot(it.first.site)) {
            self.tallies[spot as usize].count += rounds;
        }
    }
}
