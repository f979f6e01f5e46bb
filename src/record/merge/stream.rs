//! Decodes the words of one stream, and follows its calls.

use std::sync::atomic::Ordering::Acquire;

use super::log::{Log, Word};
use crate::record::protocol::wire::{self, CHANGE_SHIFT, Kind, SITES, TAG_BITS};
use crate::trace::recorded::Shape;

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub kind: Kind,
    pub code: u64,
    pub address: u64,
    pub argument: u64,
}

/// What a stream remembers of a code address: its last event, and the site that this had.
#[derive(Clone, Copy)]
pub struct Slot {
    pub kind: Kind,
    pub code: u64,
    pub address: u64,
    /// `site` is right under this caller. `None` unless the code is known to be instrumented.
    pub caller: Option<u32>,
    pub site: u32,
    /// Of a plain access at that site.
    pub shape: Shape,
}

/// A call that has not returned.
#[derive(Clone, Copy)]
struct Call {
    /// The return address.
    code: u64,
    stack: u64,
    caller: u32,
}

/// Where a thread is.
#[derive(Default)]
pub struct Context {
    calls: Vec<Call>,
    /// The fewest calls that there have been since [`Self::mark`].
    shallowest: usize,
    /// The site of the innermost call, or 0.
    pub caller: u32,
    /// The latest code address that is known to be in the innermost instrumented function.
    pub last_code: u64,
    /// The text of the latest event that has one.
    pub text: Vec<u8>,
}

impl Context {
    /// A `longjmp` leaves calls without returning. The stack pointer of the next call shows it,
    /// unless it is so far away that it must be on another stack.
    #[inline]
    fn unwind_to(&mut self, stack: u64) {
        let is_left = |call: &mut Call| stack.wrapping_sub(call.stack) < 1 << 20;
        while let Some(call) = self.calls.pop_if(is_left) {
            self.caller = call.caller;
        }
        self.shallowest = self.shallowest.min(self.calls.len());
    }

    pub fn mark(&mut self) {
        self.shallowest = self.calls.len();
    }

    /// The frames of all functions that have run since [`Self::mark`] are below this address.
    pub fn frames_end(&self) -> u64 {
        let waiting = self.shallowest.checked_sub(2);
        waiting.map_or(u64::MAX, |at| self.calls[at].stack)
    }

    /// Leaves the calls of the functions whose frames are below this stack pointer.
    pub fn jump_to(&mut self, stack: u64) {
        // A function's own entry is logged with the return address of that hook on the stack.
        self.unwind_to(stack.wrapping_sub(16));
    }

    #[inline]
    pub fn enter(&mut self, code: u64, stack: u64, site: u32) {
        let caller = std::mem::replace(&mut self.caller, site);
        self.calls.push(Call {
            code,
            stack,
            caller,
        });
        self.last_code = 0;
    }

    #[inline]
    fn exit(&mut self) {
        (self.last_code, self.caller) = self.calls.pop().map_or((0, 0), |it| (it.code, it.caller));
        self.shallowest = self.shallowest.min(self.calls.len());
    }
}

/// Takes most of a stream's accesses without the full translation.
pub trait Consumer {
    /// Whether [`Self::try_access`] may be called for this thread, until the next [`Item`].
    fn is_ready_for(&mut self, thread: u32) -> bool;

    /// Takes a plain access of at most 16 bytes, if that is quick.
    fn try_access(&mut self, shape: Shape, address: u64) -> bool;
}

pub enum Item {
    /// The slot with this index has had an event with this argument.
    Event(usize, u64),
    /// The next stamp is too late for this turn.
    Stamp,
    /// There are no more words for now.
    End,
}

pub struct Stream {
    pub log: Log,
    /// Those from `next` on are not decoded yet. They never end inside a record.
    words: Vec<Word>,
    next: usize,
    pub slots: Box<[Slot; SITES]>,
    /// The stamp of the events that come next.
    pub stamp: u64,
    pub context: Context,
    /// The thread that owns the stream now, as the trace numbers it.
    pub thread: Option<u32>,
    /// A thread can commit an argument only with its event, so this is 0 between items.
    argument: u64,
    /// `StreamHeader::acquiring`, from just before the last words were taken.
    acquiring: u64,
}

#[inline]
fn short(word: u32) -> (usize, u64) {
    let change = i64::from(word as i32 >> CHANGE_SHIFT);
    ((word >> 1) as usize % SITES, change as u64)
}

#[inline]
fn take(words: &mut &[Word]) -> Option<u32> {
    words.split_off_first().copied().map(u32::from_le_bytes)
}

fn take_wide(words: &mut &[Word]) -> Option<u64> {
    Some(u64::from(take(words)?) | u64::from(take(words)?) << 32)
}

/// The rest of an event that starts with this word, which has [`wire::TAG_EVENT`].
fn take_event(word: u32, words: &mut &[Word]) -> Option<(Kind, u64, u64)> {
    let kind = *Kind::ALL.get((word >> TAG_BITS) as usize)?;
    Some((kind, take_wide(words)?, take_wide(words)?))
}

#[cold]
fn take_text(words: &mut &[Word]) -> Option<Vec<u8>> {
    let length = take(words)? as usize;
    let text = words.split_off(..length.div_ceil(4))?;
    Some(text.as_flattened()[..length].to_vec())
}

impl Stream {
    pub fn new(log: Log) -> Self {
        let slot = Slot {
            kind: Kind::Read1,
            code: 0,
            address: 0,
            caller: None,
            site: 0,
            shape: Shape::default(),
        };
        Self {
            log,
            words: Vec::new(),
            next: 0,
            slots: Box::new([slot; SITES]),
            stamp: 0,
            context: Context::default(),
            thread: None,
            argument: 0,
            acquiring: 0,
        }
    }

    /// How many words wait to be decoded.
    pub fn waiting(&self) -> usize {
        self.words.len() - self.next
    }

    pub fn drain(&mut self) -> std::io::Result<()> {
        self.words.drain(..self.next);
        self.next = 0;
        let before = self.words.len();
        self.acquiring = (self.log.header()).map_or(0, |it| it.acquiring.load(Acquire));
        self.log.drain(&mut self.words)?;
        if self.words.len() == before {
            self.words.shrink_to_fit();
        }
        Ok(())
    }

    /// Decodes up to the next event that the consumer cannot take quickly, or to a stamp that is
    /// not below `limit`. Words that make no sense end the stream.
    #[inline(never)]
    pub fn advance(&mut self, limit: u64, consumer: &mut impl Consumer) -> Item {
        let all = std::mem::take(&mut self.words);
        let mut words = &all[self.next..];
        let item = self.decode(&mut words, limit, consumer);
        self.next = all.len() - item.as_ref().map_or(0, |_| words.len());
        self.words = all;
        item.unwrap_or(Item::End)
    }

    #[inline(always)]
    fn decode(
        &mut self,
        words: &mut &[Word],
        limit: u64,
        consumer: &mut impl Consumer,
    ) -> Option<Item> {
        let is_ready = self.thread.is_some_and(|it| consumer.is_ready_for(it));
        let (slots, context) = (&mut *self.slots, &mut self.context);
        loop {
            let word = take(words)?;
            let slot = if word & 1 == 1 {
                let (index, change) = short(word);
                let slot = &mut slots[index];
                slot.address = slot.address.wrapping_add(change);
                slot
            } else if word == wire::WORD_EXIT {
                context.exit();
                continue;
            } else if word % (1 << TAG_BITS) == wire::TAG_EVENT {
                let (kind, code, address) = take_event(word, words)?;
                let slot = &mut slots[wire::site_of(code)];
                slot.caller = slot
                    .caller
                    .filter(|_| (slot.code, slot.kind) == (code, kind));
                (slot.kind, slot.code, slot.address) = (kind, code, address);
                slot
            } else {
                let value = u64::from(word >> TAG_BITS);
                match (word % (1 << TAG_BITS), word) {
                    (wire::TAG_STAMP, _) => self.stamp += value,
                    (wire::TAG_ARGUMENT, _) => self.argument = value,
                    (_, wire::WORD_WIDE_STAMP) => self.stamp = take_wide(words)?,
                    (_, wire::WORD_WIDE_ARGUMENT) => self.argument = take_wide(words)?,
                    (_, wire::WORD_TEXT) => context.text = take_text(words)?,
                    _ => return None,
                }
                if self.stamp >= limit {
                    return Some(Item::Stamp);
                }
                continue;
            };
            if slot.kind as u8 <= Kind::Write16 as u8 {
                context.last_code = slot.code;
                let is_known = is_ready && slot.caller == Some(context.caller);
                if is_known && consumer.try_access(slot.shape, slot.address) {
                    continue;
                }
            } else if slot.kind == Kind::Enter {
                context.unwind_to(slot.address);
                if slot.caller == Some(context.caller) {
                    context.enter(slot.code, slot.address, slot.site);
                    continue;
                }
            }
            let argument = std::mem::take(&mut self.argument);
            return Some(Item::Event(wire::site_of(slot.code), argument));
        }
    }

    /// Whether the thread may have the lock at an address, although its acquire is still to come.
    pub fn is_about_to_acquire(&self, lock: u64) -> bool {
        let mut words = &self.words[self.next..];
        let mut peek = || loop {
            let word = take(&mut words)?;
            if word & 1 == 1 {
                let (index, change) = short(word);
                let slot = self.slots[index];
                return Some((slot.kind, slot.address.wrapping_add(change)));
            }
            match word % (1 << TAG_BITS) {
                wire::TAG_EVENT => return take_event(word, &mut words).map(|it| (it.0, it.2)),
                wire::TAG_STAMP | wire::TAG_ARGUMENT => {}
                _ => return Some((Kind::Enter, 0)),
            }
        };
        peek().map_or(self.acquiring == lock, |(kind, address)| {
            matches!(kind, Kind::Acquire | Kind::AcquireShared) && address == lock
        })
    }
}
