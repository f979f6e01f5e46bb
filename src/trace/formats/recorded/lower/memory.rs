//! From addresses to objects, and the distinct byte ranges that are accessed in them.

use rustc_hash::FxHashMap;

use super::content::Content;
use super::naming::Objects;
use crate::trace::formats::recorded::codec::{ADDRESSES, Access, Class, Definition, Object, Span};
use crate::trace::formats::recorded::reduce::ByteMap;
use crate::trace::model::recording::source_names::{Home, Spot, Survey};

/// Some bytes of an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extent {
    /// As [`Objects`] numbers them.
    pub object: u32,
    pub offset: u64,
    pub size: u64,
}

/// How an extent was accessed.
#[derive(Clone, Copy)]
pub struct Usage {
    pub extent: Extent,
    /// `None` if several threads accessed it.
    pub thread: Option<u32>,
    pub written: bool,
    pub count: u64,
}

pub struct Memory<'a> {
    content: &'a Content,
    pub objects: Objects<'a>,
    pub survey: Survey,
    /// By object: its region in the survey.
    regions: Vec<u32>,
    /// By object: its first address. Object 0 is the memory that no block covers.
    starts: Vec<u64>,
    /// The object that each address belongs to now.
    blocks: ByteMap,
    /// By space, from 1.
    spaces: Vec<u32>,
    /// By sync: where it is.
    pub syncs: Vec<Extent>,
    pub benign: Vec<Extent>,
    pub usages: Vec<Usage>,
    numbers: FxHashMap<Extent, u32>,
    /// By site: the usage of its last access.
    pub last_usages: Vec<Option<u32>>,
    extents: Vec<Extent>,
}

impl<'a> Memory<'a> {
    pub fn new(content: &'a Content) -> Self {
        let mut survey = Survey::new(&content.details);
        Self {
            content,
            regions: vec![survey.add_block(Home::Unknown, 0)],
            survey,
            objects: Objects::new(content),
            starts: vec![0],
            blocks: ByteMap::default(),
            spaces: Vec::new(),
            syncs: Vec::new(),
            benign: Vec::new(),
            usages: Vec::new(),
            numbers: FxHashMap::default(),
            last_usages: vec![None; content.details.sites.len()],
            extents: Vec::new(),
        }
    }

    pub fn bytes_used(&self) -> u64 {
        self.blocks.bytes_used() + 100 * (self.starts.len() + self.benign.len()) as u64
    }

    pub fn define(&mut self, definition: &Definition) {
        match *definition {
            Definition::Object(ref object) => {
                let number = self.add(object, 0);
                self.spaces.push(number);
            }
            Definition::Block { ref object, .. } if object.size == 0 => self.objects.skip(object),
            Definition::Block { ref object, start } => {
                let number = self.add(object, start);
                self.blocks.fill(Span::at(start, object.size), number);
            }
            Definition::Sync(span) => {
                self.locate(span);
                self.syncs.extend(&self.extents);
            }
            Definition::Benign(span) => {
                self.locate(span);
                self.benign.extend(&self.extents);
            }
            _ => {}
        }
    }

    /// Gives the object's number.
    fn add(&mut self, object: &Object, start: u64) -> u32 {
        let home = match object.class {
            Class::Heap => Home::Heap(object.origin),
            Class::Stack => Home::Stack(self.objects.threads[object.origin as usize].clone()),
            _ if object.name.trim().is_empty() => Home::Unknown,
            Class::Global => Home::global(&self.content.details, &object.name, start),
            Class::Other => Home::Named(object.name.clone()),
        };
        self.regions.push(self.survey.add_block(home, object.size));
        self.starts.push(start);
        self.objects.add(object)
    }

    pub fn spot(&self, object: u32, offset: u64) -> Spot {
        let region = self.regions[object as usize];
        Spot { region, offset }
    }

    /// Sets `extents` to the parts of a span, one for each object that it reaches into.
    #[inline]
    fn locate(&mut self, span: Span) {
        self.extents.clear();
        let mut add = |object: u32, part: Span| {
            self.extents.push(Extent {
                object,
                offset: part.start - self.starts[object as usize],
                size: part.size,
            });
        };
        match span.space {
            ADDRESSES => self.blocks.runs(span, add),
            space => add(self.spaces[space as usize - 1], span),
        }
    }

    /// Notes an access, and calls `found` with the number of each usage that it is.
    #[inline]
    pub fn access(&mut self, thread: u32, access: Access, mut found: impl FnMut(u32)) {
        self.locate(access.span);
        for &extent in &self.extents {
            let last = &mut self.last_usages[access.site as usize];
            let known = last.filter(|&it| self.usages[it as usize].extent == extent);
            let number = known.unwrap_or_else(|| {
                *self.numbers.entry(extent).or_insert_with(|| {
                    self.usages.push(Usage {
                        extent,
                        thread: Some(thread),
                        written: false,
                        count: 0,
                    });
                    self.usages.len() as u32 - 1
                })
            });
            *last = Some(number);
            let usage = &mut self.usages[number as usize];
            usage.thread = usage.thread.filter(|&only| only == thread);
            usage.written |= access.kind.writes();
            usage.count += 1;
            found(number);
        }
    }

    /// Frees what only [`Self::access`] needs.
    pub fn end(&mut self) {
        self.numbers = FxHashMap::default();
    }
}
