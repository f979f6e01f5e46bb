//! From data addresses to objects. Memory that is reused is a new object.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Out;
use super::sites::Module;
use crate::trace::recorded::{Class, Extent, Object};

#[derive(Clone)]
enum Content {
    /// Objects are defined when they are first used.
    Block {
        class: Class,
        origin: u32,
        size: u64,
        object: Option<u32>,
    },
    /// Its variables become regions of their own when they are first used.
    Module(Module),
}

#[derive(Clone)]
struct Region {
    end: u64,
    /// Where the object starts. Another may have been put over its first part.
    base: u64,
    content: Content,
}

/// Addresses that belong to one object.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u64,
    end: u64,
    base: u64,
    object: u32,
}

pub struct Memory {
    regions: BTreeMap<u64, Region>,
    /// For what no region covers.
    unknown: Option<u32>,
    /// Recent answers, each with the value that `changes` had.
    recent: Box<[(Span, u64); 256]>,
    changes: u64,
}

impl Memory {
    pub fn new() -> Self {
        Self {
            regions: BTreeMap::new(),
            unknown: None,
            recent: Box::new([Default::default(); 256]),
            changes: 0,
        }
    }

    pub fn allocate(&mut self, start: u64, size: u64, class: Class, origin: u32) {
        let content = Content::Block {
            class,
            origin,
            size,
            object: None,
        };
        self.insert(start..start.saturating_add(size), start, content);
    }

    pub fn load(&mut self, module: Module) {
        let range = module.start()..module.end();
        self.insert(range, module.bias, Content::Module(module));
    }

    fn insert(&mut self, Range { start, end }: Range<u64>, base: u64, content: Content) {
        if start >= end {
            return;
        }
        self.changes += 1;
        while let Some((&from, old)) = self.regions.range_mut(..end).next_back()
            && old.end > start
        {
            let tail = (old.end > end).then(|| old.clone());
            if from < start {
                old.end = start;
            } else {
                self.regions.remove(&from);
            }
            self.regions.extend(tail.map(|tail| (end, tail)));
        }
        self.regions.insert(start, Region { end, base, content });
    }

    /// The first part of a range that lies in one object.
    #[inline]
    pub fn extent(&mut self, out: &mut Out, address: u64, size: u64) -> Extent {
        let slot = (address >> 2 ^ address >> 10) as usize % self.recent.len();
        let (mut span, changes) = self.recent[slot];
        if changes != self.changes || !(span.start..span.end).contains(&address) {
            span = self.find(out, address);
            self.recent[slot] = (span, self.changes);
        }
        Extent {
            object: span.object,
            offset: address - span.base,
            size: size.min(span.end - address),
        }
    }

    fn find(&mut self, out: &mut Out, address: u64) -> Span {
        let region = self.regions.range_mut(..=address).next_back();
        let Some((&start, region)) = region.filter(|(_, region)| address < region.end) else {
            let next = self.regions.range(address..).next();
            return Span {
                start: address,
                end: next.map_or(u64::MAX, |(&start, _)| start),
                base: 0,
                object: *(self.unknown).get_or_insert_with(|| named(out, "memory")),
            };
        };
        let (end, base) = (region.end, region.base);
        match &mut region.content {
            Content::Block {
                class,
                origin,
                size,
                object,
            } => Span {
                start,
                end,
                base,
                object: *object.get_or_insert_with(|| {
                    out.object(&Object {
                        class: *class,
                        name: String::new(),
                        origin: *origin,
                        size: *size,
                    })
                }),
            },
            Content::Module(module) => {
                let (name, range) = match module.binary.variable(address - base) {
                    Ok(symbol) => (symbol.name(), symbol.range.clone()),
                    Err(gap) => (format!("data@{}", module.binary.name()), gap),
                };
                let range = start.max(base + range.start)..end.min(base.saturating_add(range.end));
                let (class, origin, size) = (Class::Global, 0, range.end - range.start);
                let object = Some(out.object(&Object {
                    class,
                    name,
                    origin,
                    size,
                }));
                let content = Content::Block {
                    class,
                    origin,
                    size,
                    object,
                };
                self.insert(range.clone(), range.start, content);
                self.find(out, address)
            }
        }
    }
}

/// Defines an object that has only a name.
pub fn named(out: &mut Out, name: &str) -> u32 {
    out.object(&Object {
        class: Class::Other,
        name: name.into(),
        origin: 0,
        size: 0,
    })
}
