//! Where each variable and lock of a trace lies, and which call stacks use that memory.
//!
//! Blocks from one call stack share a [`Region`], and all that one site does to a region is one
//! [`Sample`]. So these tables grow with the program's code, and hardly with its data.

use std::collections::HashMap;

use rustc_hash::FxHashMap;

use super::clues::Purpose;
use crate::trace::model::recording::Details;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Home {
    /// With its symbol, and its layout if its type is known.
    Global(String, Option<u64>),
    /// With the site that has allocated it.
    Heap(u32),
    /// With the name of its thread.
    Stack(String),
    /// Something that has only this name.
    Named(String),
    Unknown,
}

#[derive(Debug)]
pub struct Region {
    pub home: Home,
    /// Of the largest block.
    pub size: u64,
    pub blocks: u64,
    pub samples: Vec<Sample>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spot {
    pub region: u32,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub site: u32,
    pub purpose: Purpose,
    /// The lowest and the highest offset. All others are a multiple of `stride` away.
    pub low: u64,
    pub high: u64,
    pub stride: u64,
    /// Of the smallest access.
    pub size: u64,
    /// The indices of its first and its last event.
    pub first: u32,
    pub last: u32,
}

impl Sample {
    /// Whether the site has used this offset. Between its ends that is a guess, which is made only
    /// if the stride fits an array of objects of `object_size`.
    pub fn covers(&self, offset: u64, object_size: u64) -> bool {
        let within = |start: u64| offset >= start && offset - start < self.size;
        let is_array = self.stride > 0 && self.stride.is_multiple_of(object_size.max(1));
        within(self.low)
            || within(self.high)
            || is_array
                && (self.low..self.high).contains(&offset)
                && (offset - self.low) % self.stride < self.size
    }

    #[inline]
    fn add(&mut self, offset: u64, size: u64, event: u32) {
        (self.last, self.size) = (event, self.size.min(size));
        if offset != self.low && offset != self.high {
            let mut rest = offset.abs_diff(self.low);
            while self.stride != 0 {
                (rest, self.stride) = (self.stride, rest % self.stride);
            }
            self.stride = rest;
            (self.low, self.high) = (self.low.min(offset), self.high.max(offset));
        }
    }
}

/// Consecutive variables that lie at even distances in one region.
#[derive(Debug)]
struct Run {
    first: u32,
    start: Spot,
    stride: u64,
}

/// A lock or a signal, with its first use.
#[derive(Clone, Copy, Debug)]
pub struct SyncUse {
    pub spot: Spot,
    pub site: u32,
    pub purpose: Purpose,
}

#[derive(Debug, Default)]
pub struct Uses {
    pub(super) regions: Vec<Region>,
    runs: Vec<Run>,
    /// How many variables are memory. They come first, and those of the model follow.
    pub(super) variables: u32,
    /// By variable of the model, and by lock: the number of its sync, if it has one.
    pub model_syncs: Vec<Option<u32>>,
    pub lock_syncs: Vec<u32>,
    pub(super) syncs: Vec<SyncUse>,
    /// By a thread's name. Names come from the file, so the hash is one that they cannot defeat.
    pub labels: HashMap<String, String>,
}

/// Collects [`Uses`] while a trace is read.
#[derive(Default)]
pub struct Survey {
    pub uses: Uses,
    /// By allocating site.
    heaps: FxHashMap<u32, u32>,
    samples: FxHashMap<(u32, Purpose, u32), u32>,
    /// By site: the purpose, the region and the sample of its last use.
    recent: Vec<Option<(Purpose, u32, u32)>>,
}

impl Survey {
    pub fn new(details: &Details) -> Self {
        let sites = details.sites.len() * usize::from(details.glossary.has_operands());
        Self {
            recent: vec![None; sites],
            ..Self::default()
        }
    }

    /// Gives the block's region.
    pub fn add_block(&mut self, home: Home, size: u64) -> u32 {
        let regions = &mut self.uses.regions;
        let number = match home {
            Home::Heap(site) => *self.heaps.entry(site).or_insert(regions.len() as u32),
            _ => regions.len() as u32,
        };
        if number as usize == regions.len() {
            regions.push(Region {
                home,
                size,
                blocks: 0,
                samples: Vec::new(),
            });
        }
        let region = &mut regions[number as usize];
        region.size = region.size.max(size);
        region.blocks += 1;
        number
    }

    pub fn add_variable(&mut self, spot: Spot) {
        let first = self.uses.variables;
        self.uses.variables += 1;
        if let Some(run) = self.uses.runs.last_mut()
            && run.start.region == spot.region
            && let Some(distance) = spot.offset.checked_sub(run.start.offset)
        {
            if first - run.first == 1 {
                run.stride = distance;
            }
            if run.stride.checked_mul((first - run.first).into()) == Some(distance) {
                return;
            }
        }
        self.uses.runs.push(Run {
            first,
            start: spot,
            stride: 0,
        });
    }

    /// Gives the number of the sync.
    pub fn add_sync(&mut self, spot: Spot, site: u32, purpose: Purpose) -> u32 {
        self.uses.syncs.push(SyncUse {
            spot,
            site,
            purpose,
        });
        self.uses.syncs.len() as u32 - 1
    }

    #[inline]
    pub fn add_use(&mut self, site: u32, purpose: Purpose, spot: Spot, size: u64, event: u32) {
        let Some(recent) = self.recent.get_mut(site as usize) else {
            return;
        };
        let samples = &mut self.uses.regions[spot.region as usize].samples;
        let known = recent.filter(|it| (it.0, it.1) == (purpose, spot.region));
        let number = known.map(|it| it.2).unwrap_or_else(|| {
            let entry = self.samples.entry((site, purpose, spot.region));
            *entry.or_insert_with(|| {
                samples.push(Sample {
                    site,
                    purpose,
                    low: spot.offset,
                    high: spot.offset,
                    stride: 0,
                    size,
                    first: event,
                    last: event,
                });
                samples.len() as u32 - 1
            })
        });
        *recent = Some((purpose, spot.region, number));
        samples[number as usize].add(spot.offset, size, event);
    }
}

impl Uses {
    /// `None` for a variable that is no memory.
    pub(super) fn spot(&self, variable: u32) -> Option<Spot> {
        let after = self.runs.partition_point(|run| run.first <= variable);
        let run = self.runs[..after].last();
        run.filter(|_| variable < self.variables).map(|run| Spot {
            region: run.start.region,
            offset: run.start.offset + run.stride * u64::from(variable - run.first),
        })
    }
}

impl Home {
    pub fn global(details: &Details, symbol: &str, address: u64) -> Self {
        Self::Global(symbol.into(), details.glossary.global(address, symbol))
    }
}
