//! The records of a file, checked and in memory.

use std::collections::TryReserveError;
use std::io::Read;

use rustc_hash::FxHashMap;

use super::input::{Damage, Input, within};
use super::record::{Class, Extent, Object, Tag};
use crate::trace::model::limits;
use crate::trace::model::recording::{Details, Fingerprint, Position, Site, SourceFile};

/// No address space is larger, and sums of offsets and sizes cannot overflow.
const LARGEST_OFFSET: u64 = 1 << 62;

pub const RECORDS_AT_ONCE: usize = 1 << 10;

/// An event. Its target is an extent, a sync, a thread or a post, or for `Busy` an entry of `busy`.
#[derive(Clone, Copy)]
pub struct Step {
    pub tag: Tag,
    pub thread: u32,
    pub site: u32,
    pub target: u32,
}

/// How an extent was accessed.
#[derive(Clone, Copy)]
pub struct Usage {
    pub extent: Extent,
    /// `None` if several threads accessed it.
    pub thread: Option<u32>,
    pub written: bool,
    pub count: u32,
}

/// A lock, or something that threads signal each other through.
pub struct Sync {
    pub object: u32,
    pub offset: u64,
    pub probed: bool,
    pub unseen: bool,
}

pub struct Post {
    pub sync: u32,
    pub received: bool,
}

pub struct Thread {
    pub created_at: u32,
    pub function: String,
    pub name: Option<String>,
    /// The site of its first event that has one.
    pub first_site: u32,
    /// The step of a `Wait` that no `Wake` has answered.
    waiting: Option<usize>,
}

/// The target of a `Wait` that ended without a post.
pub const NO_POST: u32 = u32::MAX;

#[derive(Default)]
pub struct Content {
    pub details: Details,
    pub objects: Vec<Object>,
    pub syncs: Vec<Sync>,
    pub threads: Vec<Thread>,
    pub posts: Vec<Post>,
    pub benign: Vec<Extent>,
    pub usages: Vec<Usage>,
    /// The lock and its holder.
    pub busy: Vec<(u32, u32)>,
    pub steps: Vec<Step>,
    extents: FxHashMap<Extent, u32>,
    /// By site: the usage of its last access.
    last: Vec<Option<u32>>,
    current: Option<u32>,
}

impl Content {
    pub fn new() -> Self {
        let mut content = Self::default();
        content.details.sites.push(Site::default());
        content.last.push(None);
        content
    }

    /// Reserves memory for [`RECORDS_AT_ONCE`] more records, so that running out of it is an error.
    pub fn make_room(&mut self) -> Result<(), TryReserveError> {
        self.steps.try_reserve(RECORDS_AT_ONCE)?;
        self.usages.try_reserve(RECORDS_AT_ONCE)?;
        self.extents.try_reserve(RECORDS_AT_ONCE)?;
        self.syncs.try_reserve(RECORDS_AT_ONCE)?;
        self.posts.try_reserve(RECORDS_AT_ONCE)?;
        self.busy.try_reserve(RECORDS_AT_ONCE)?;
        self.benign.try_reserve(RECORDS_AT_ONCE)?;
        self.objects.try_reserve(RECORDS_AT_ONCE)?;
        self.last.try_reserve(RECORDS_AT_ONCE)?;
        self.details.sites.try_reserve(RECORDS_AT_ONCE)?;
        self.details.codes.try_reserve(RECORDS_AT_ONCE)
    }

    /// Reads one record. False after the last.
    #[inline]
    pub fn read_record(&mut self, input: &mut Input<impl Read>) -> Result<bool, Damage> {
        let byte = input.byte()?;
        match Tag::from_byte(byte).ok_or_else(|| format!("record type {byte} is unknown"))? {
            Tag::End => {
                self.details.accesses = input.number()?;
                self.extents = FxHashMap::default();
                return match input.is_at_end()? {
                    true => Ok(false),
                    false => Err("data follows the last record".into()),
                };
            }
            Tag::Switch => self.current = Some(input.index(self.threads.len(), "thread")?),
            tag if (tag as u8) < Tag::Read as u8 => self.define(tag, input)?,
            tag => self.step(tag, input)?,
        }
        Ok(true)
    }

    fn define(&mut self, tag: Tag, input: &mut Input<impl Read>) -> Result<(), Damage> {
        let details = &mut self.details;
        match tag {
            Tag::Root => details.root = input.text()?,
            Tag::Warning => details.warnings.push(input.text()?),
            Tag::File => {
                let fingerprint = Some(input.number()?).filter(|&hash| hash != 0);
                let file = SourceFile::new(input.text()?, fingerprint.map(Fingerprint));
                details.files.push(file);
            }
            Tag::Code => {
                let mut positions = Vec::new();
                for _ in 0..input.number()? {
                    positions.push(Position {
                        file: input.index(details.files.len() + 1, "file")?,
                        line: input.small()?,
                        column: input.small()?,
                        function: input.text()?,
                    });
                }
                details.codes.push(positions);
            }
            Tag::Site => {
                let code = input.index(details.codes.len(), "code")?;
                let caller = input.index(details.sites.len(), "site")?;
                details.sites.push(Site::new(code, caller));
                self.last.push(None);
            }
            Tag::Object => {
                let (class, origins, kind) = match input.number()? {
                    0 => (Class::Global, 1, "origin"),
                    1 => (Class::Heap, details.sites.len(), "site"),
                    2 => (Class::Stack, self.threads.len(), "thread"),
                    3 => (Class::Other, 1, "origin"),
                    other => return Err(format!("object class {other} is unknown")),
                };
                self.objects.push(Object {
                    class,
                    origin: input.index(origins, kind)?,
                    size: input.number()?,
                    name: input.text()?,
                });
            }
            Tag::Sync => self.syncs.push(Sync {
                object: input.index(self.objects.len(), "object")?,
                offset: input.number()?,
                probed: false,
                unseen: false,
            }),
            Tag::Thread if self.threads.len() == limits::THREADS => {
                return Err(format!("it has more than {} threads", limits::THREADS));
            }
            Tag::Thread => self.threads.push(Thread {
                created_at: input.index(details.sites.len(), "site")?,
                function: input.text()?,
                name: None,
                first_site: 0,
                waiting: None,
            }),
            Tag::Name => {
                let thread = input.index(self.threads.len(), "thread")?;
                self.threads[thread as usize].name = Some(input.text()?);
            }
            _ => {
                let extent = self.extent([input.number()?, input.number()?, input.number()?])?;
                self.benign.push(extent);
            }
        }
        Ok(())
    }

    #[inline]
    fn extent(&self, [object, offset, size]: [u64; 3]) -> Result<Extent, Damage> {
        if size == 0 || offset.max(size) > LARGEST_OFFSET {
            return Err(format!("an access has {size} bytes at offset {offset}"));
        }
        Ok(Extent {
            object: within(object, self.objects.len(), "object")?,
            offset,
            size,
        })
    }

    #[inline]
    fn step(&mut self, tag: Tag, input: &mut Input<impl Read>) -> Result<(), Damage> {
        let thread = self.current.ok_or("an event has no thread")?;
        let site = input.index(self.last.len(), "site")?;
        if self.steps.len() == limits::EVENTS {
            return Err(format!("it has more than {} events", limits::EVENTS));
        }
        let target = match tag {
            _ if tag as u8 <= Tag::AtomicUpdate as u8 => self.access(tag, thread, site, input)?,
            Tag::Fork | Tag::Join | Tag::Begin => input.index(self.threads.len(), "thread")?,
            Tag::Receive | Tag::Wake => {
                let post = self.posts.len() as u32;
                let post = post.wrapping_sub(1 + input.index(self.posts.len(), "post")?);
                self.posts[post as usize].received = true;
                if tag == Tag::Wake
                    && let Some(wait) = self.threads[thread as usize].waiting.take()
                {
                    self.steps[wait].target = post;
                }
                post
            }
            _ => self.on_sync(tag, thread, input)?,
        };
        let first_site = &mut self.threads[thread as usize].first_site;
        if *first_site == 0 {
            *first_site = site;
        }
        self.steps.push(Step {
            tag,
            thread,
            site,
            target,
        });
        Ok(())
    }

    #[inline]
    fn on_sync(
        &mut self,
        tag: Tag,
        thread: u32,
        input: &mut Input<impl Read>,
    ) -> Result<u32, Damage> {
        let sync = input.index(self.syncs.len(), "sync")?;
        match tag {
            Tag::Busy => {
                let holder = input.index(self.threads.len(), "thread")?;
                self.syncs[sync as usize].probed = true;
                self.busy.push((sync, holder));
                return Ok(self.busy.len() as u32 - 1);
            }
            Tag::Post => {
                let received = false;
                self.posts.push(Post { sync, received });
                return Ok(self.posts.len() as u32 - 1);
            }
            Tag::Wait => {
                self.threads[thread as usize].waiting = Some(self.steps.len());
                return Ok(NO_POST);
            }
            Tag::Probe => self.syncs[sync as usize].probed = true,
            Tag::Unseen => self.syncs[sync as usize].unseen = true,
            _ => {}
        }
        Ok(sync)
    }

    #[inline]
    fn access(
        &mut self,
        tag: Tag,
        thread: u32,
        site: u32,
        input: &mut Input<impl Read>,
    ) -> Result<u32, Damage> {
        let last = self.last[site as usize];
        let old = last.map_or(Extent::default(), |at| self.usages[at as usize].extent);
        let (object, offset) = (
            input.changed(old.object.into())?,
            input.changed(old.offset)?,
        );
        let extent = self.extent([object, offset, input.number()?])?;
        let index = last.filter(|_| extent == old).unwrap_or_else(|| {
            *self.extents.entry(extent).or_insert_with(|| {
                self.usages.push(Usage {
                    extent,
                    thread: Some(thread),
                    written: false,
                    count: 0,
                });
                self.usages.len() as u32 - 1
            })
        });
        self.last[site as usize] = Some(index);
        let usage = &mut self.usages[index as usize];
        usage.thread = usage.thread.filter(|&only| only == thread);
        usage.written |= !matches!(tag, Tag::Read | Tag::AtomicRead);
        usage.count += 1;
        Ok(index)
    }
}
