//! Defines each global variable as a block of the trace, just before it is first used.

use std::collections::BTreeMap;
use std::ops::Range;

use super::output::Out;
use super::sites::Module;
use crate::trace::recorded::{Class, Object};

const CHUNK_BITS: u32 = 16;
const CHUNKS: usize = 1 << 16;
const RECENT: usize = 1 << 10;

pub struct Globals {
    /// By start: the end of each part of a module that has not been defined yet.
    undefined: BTreeMap<u64, (u64, Module)>,
    /// By the low bits of a chunk's number: whether a module may reach into it.
    near_module: Box<[bool; CHUNKS]>,
    /// Ranges in which nothing is left to define.
    recent: Box<[(u64, u64); RECENT]>,
    /// The variables that have been defined, by their addresses in their modules.
    used: Vec<(Module, u64)>,
}

impl Globals {
    pub fn new() -> Self {
        Self {
            undefined: BTreeMap::new(),
            near_module: Box::new([false; CHUNKS]),
            recent: Box::new([(0, 0); RECENT]),
            used: Vec::new(),
        }
    }

    pub fn used_of(&self, module: &Module) -> impl Iterator<Item = u64> {
        self.used.iter().filter(|it| it.0.is(module)).map(|it| it.1)
    }

    pub fn load(&mut self, module: Module) {
        let (start, end) = (module.start(), module.end());
        self.remove(start..end);
        // One chunk more at the start, for a short access that begins just before the module.
        for chunk in ((start >> CHUNK_BITS).saturating_sub(1)..=end >> CHUNK_BITS).take(CHUNKS) {
            self.near_module[chunk as usize % CHUNKS] = true;
        }
        self.recent.fill((0, 0));
        self.undefined.insert(start, (end, module));
    }

    /// Whether it is quick to see that these bytes need no definition.
    #[inline(always)]
    pub fn is_ready(&self, start: u64, size: u64) -> bool {
        let is_near_module = self.near_module[(start >> CHUNK_BITS) as usize % CHUNKS];
        !is_near_module && size <= 1 << CHUNK_BITS || {
            let (from, to) = self.recent[recent_index(start)];
            from <= start && start + size <= to
        }
    }

    /// Defines the variables that these bytes belong to.
    #[inline]
    pub fn prepare(&mut self, out: &mut Out, start: u64, size: u64) {
        if !self.is_ready(start, size) {
            self.define(out, start..start + size);
        }
    }

    fn define(&mut self, out: &mut Out, used: Range<u64>) {
        while let Some((&from, (to, module))) = self.undefined.range(..used.end).next_back()
            && *to > used.start
        {
            let (name, range) = match module.binary.variable(from.max(used.start) - module.bias) {
                Ok(symbol) => {
                    self.used.push((module.clone(), symbol.range.start));
                    (symbol.name(), symbol.range.clone())
                }
                Err(gap) => (format!("data@{}", module.binary.name()), gap),
            };
            let start = from.max(module.bias + range.start);
            let end = (*to).min(module.bias.saturating_add(range.end));
            let object = Object {
                class: Class::Global,
                name,
                origin: 0,
                size: end - start,
                shared: false,
            };
            out.block(&object, start);
            self.remove(start..end);
        }
        let before = self.undefined.range(..used.end).next_back();
        let after = self.undefined.range(used.end..).next();
        self.recent[recent_index(used.start)] = (
            before.map_or(0, |(_, (end, _))| *end),
            after.map_or(u64::MAX, |(&start, _)| start),
        );
    }

    /// Notes that these addresses have been given to something else.
    #[inline]
    pub fn remove(&mut self, Range { start, end }: Range<u64>) {
        while !self.is_ready(start, end - start)
            && let Some((&from, old)) = self.undefined.range_mut(..end).next_back()
            && old.0 > start
        {
            let tail = (old.0 > end).then(|| old.clone());
            if from < start {
                old.0 = start;
            } else {
                self.undefined.remove(&from);
            }
            self.undefined.extend(tail.map(|tail| (end, tail)));
        }
    }
}

#[inline(always)]
fn recent_index(address: u64) -> usize {
    (address >> 8) as usize % RECENT
}
