//! Decodes one stream, follows its calls, and skips its private accesses.

use super::granules::Granules;
use super::log::Log;
use crate::record::wire::{self, CHANGE_SHIFT, Kind, SITES, TAG_BITS};

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub kind: Kind,
    pub code: u64,
    pub address: u64,
    pub argument: u64,
}

pub enum Item {
    Stamp(u64),
    Event(Event),
    End,
}

/// A call that has not returned.
#[derive(Clone, Copy)]
pub struct Call {
    /// The return address.
    pub code: u64,
    stack: u64,
    /// The call's site in the trace, once an event has needed it.
    pub site: Option<u32>,
}

/// Where a thread is.
#[derive(Default)]
pub struct Context {
    pub calls: Vec<Call>,
    /// The latest code address that is known to be in the innermost instrumented function.
    pub last_code: u64,
    /// The text of the latest event that has one.
    pub text: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Site {
    kind: Kind,
    code: u64,
    address: u64,
}

#[derive(Clone, Copy)]
struct Words<'a>([&'a [[u8; 4]]; 2]);

impl Words<'_> {
    #[inline]
    fn next(&mut self) -> Option<u32> {
        if self.0[0].is_empty() {
            self.0 = [self.0[1], &[]];
        }
        let (word, rest) = self.0[0].split_first()?;
        self.0[0] = rest;
        Some(u32::from_le_bytes(*word))
    }

    fn wide(&mut self) -> Option<u64> {
        Some(u64::from(self.next()?) | u64::from(self.next()?) << 32)
    }

    fn site(&mut self, kind: u32) -> Option<Site> {
        Some(Site {
            kind: *Kind::ALL.get(kind as usize)?,
            code: self.wide()?,
            address: self.wide()?,
        })
    }
}

pub struct Stream<'a> {
    words: Words<'a>,
    sites: Box<[Site; SITES]>,
    stamp: u64,
    pub context: Context,
    /// The thread that owns the stream now, as the trace numbers it.
    pub thread: Option<u32>,
    pub accesses: u64,
}

#[inline]
fn short(word: u32) -> (usize, u64) {
    let change = i64::from(word as i32 >> CHANGE_SHIFT);
    ((word >> 1) as usize % SITES, change as u64)
}

impl<'a> Stream<'a> {
    pub fn new(log: &'a Log) -> Self {
        let site = Site {
            kind: Kind::Read1,
            code: 0,
            address: 0,
        };
        Self {
            words: Words(log.parts()),
            sites: Box::new([site; SITES]),
            stamp: 0,
            context: Context::default(),
            thread: None,
            accesses: 0,
        }
    }

    #[inline]
    pub fn next(&mut self, shared: &Granules) -> Item {
        let mut words = self.words;
        let item = self.decode(&mut words, shared);
        self.words = words;
        item.unwrap_or(Item::End)
    }

    #[inline]
    fn decode(&mut self, words: &mut Words, shared: &Granules) -> Option<Item> {
        let mut argument = 0;
        loop {
            let word = words.next()?;
            let site = if word & 1 == 1 {
                let (index, change) = short(word);
                let site = &mut self.sites[index];
                site.address = site.address.wrapping_add(change);
                *site
            } else if word % (1 << TAG_BITS) == wire::TAG_EVENT {
                let site = words.site(word >> TAG_BITS)?;
                self.sites[wire::site_of(site.code)] = site;
                site
            } else {
                match (word % (1 << TAG_BITS), word) {
                    (wire::TAG_STAMP, _) => {
                        self.stamp += u64::from(word >> TAG_BITS);
                        return Some(Item::Stamp(self.stamp));
                    }
                    (wire::TAG_ARGUMENT, _) => argument = u64::from(word >> TAG_BITS),
                    (_, wire::WORD_EXIT) => {
                        self.context.last_code = self.context.calls.pop().map_or(0, |it| it.code);
                    }
                    (_, wire::WORD_WIDE_STAMP) => {
                        self.stamp = words.wide()?;
                        return Some(Item::Stamp(self.stamp));
                    }
                    (_, wire::WORD_WIDE_ARGUMENT) => argument = words.wide()?,
                    (_, wire::WORD_TEXT) => self.context.text = text(words)?,
                    _ => return None,
                }
                continue;
            };

            let kind = if site.kind as u8 <= Kind::Write16 as u8 {
                const SIZES: [u8; 16] = [1, 2, 4, 8, 16, 1, 2, 4, 8, 16, 0, 0, 0, 0, 0, 0];
                self.accesses += 1;
                self.context.last_code = site.code;
                let size = SIZES[site.kind as usize % SIZES.len()].into();
                if !shared.overlap(site.address, size) {
                    continue;
                }
                argument = size;
                match site.kind as u8 <= Kind::Read16 as u8 {
                    true => Kind::Read,
                    false => Kind::Write,
                }
            } else if site.kind == Kind::Enter {
                self.context.enter(site.code, site.address);
                continue;
            } else {
                let is_access = (Kind::Read as u8..=Kind::Free as u8).contains(&(site.kind as u8));
                self.accesses += u64::from(is_access);
                if (is_access || site.kind == Kind::Allocate)
                    && (argument == 0 || !shared.overlap(site.address, argument))
                {
                    argument = 0;
                    continue;
                }
                site.kind
            };
            return Some(Item::Event(Event {
                kind,
                code: site.code,
                address: site.address,
                argument,
            }));
        }
    }

    /// Whether the very next record acquires the lock at an address.
    pub fn is_about_to_acquire(&self, address: u64) -> bool {
        let mut words = self.words;
        let mut peek = || {
            let word = words.next()?;
            if word & 1 == 0 {
                let is_event = word % (1 << TAG_BITS) == wire::TAG_EVENT;
                return words.site(word >> TAG_BITS).filter(|_| is_event);
            }
            let (index, change) = short(word);
            let mut site = self.sites[index];
            site.address = site.address.wrapping_add(change);
            Some(site)
        };
        peek().is_some_and(|site| {
            matches!(site.kind, Kind::Acquire | Kind::AcquireShared) && site.address == address
        })
    }
}

impl Context {
    #[inline]
    fn enter(&mut self, code: u64, stack: u64) {
        // A `longjmp` leaves calls without returning. A far jump is one to another stack.
        let left = |call: &mut Call| stack.wrapping_sub(call.stack) < 1 << 20;
        while self.calls.pop_if(left).is_some() {}
        let site = None;
        self.calls.push(Call { code, stack, site });
        self.last_code = 0;
    }
}

#[cold]
fn text(words: &mut Words) -> Option<Vec<u8>> {
    let (length, mut bytes) = (words.next()? as usize, Vec::new());
    while bytes.len() < length {
        bytes.extend(words.next()?.to_le_bytes());
    }
    bytes.truncate(length);
    Some(bytes)
}
