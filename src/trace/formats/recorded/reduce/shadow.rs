//! The history of every byte. Bytes that were treated alike share one, and it is changed once.

use std::rc::Rc;

use super::byte_map::{ByteMap, store};
use super::history::{Actor, History, Marks};
use super::order::Moment;
use crate::trace::formats::recorded::codec::{Kind, Span};

/// The entry of bytes that nothing has touched. It is never changed or freed.
const UNTOUCHED: u32 = 0;

/// Stands for all accesses of one kind in one stretch of a thread. They have the same effect.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key(u64);

impl Key {
    #[inline]
    pub fn new(stretch: u64, kind: Kind) -> Self {
        Self(stretch << 3 | kind as u64)
    }
}

/// The entry that an access led to, which counts as long as that has not been changed or freed.
#[derive(Clone, Copy, Default)]
struct Outcome {
    key: Key,
    entry: u32,
    version: u32,
}

#[derive(Default)]
struct Entry {
    /// Of the last access that did not write, and the last that did.
    outcomes: [Outcome; 2],
    version: u32,
    /// How many bytes have this entry.
    bytes: u128,
    history: History,
}

/// What an access has brought to light.
#[derive(Default)]
pub struct Effects {
    /// Writes that it saw and did not follow before. See [`History::news`].
    pub news: Vec<(Rc<Moment>, u64)>,
    /// Bytes whose marks have changed: the old marks, and the new.
    pub marked: Vec<(Span, Marks, Marks)>,
}

#[derive(Default)]
pub struct Shadow {
    map: ByteMap,
    entries: Entries,
}

impl Shadow {
    pub fn bytes_used(&self) -> usize {
        // An entry also keeps a moment or two alive.
        self.map.bytes_used() + self.entries.all.len() * (size_of::<Entry>() + 96)
    }

    /// Whether an access is known to change nothing, as most do.
    #[inline(always)]
    pub fn ignores(&mut self, span: Span, key: Key, kind: Kind) -> bool {
        self.map.single(span).is_some_and(|entry| {
            let outcome = self.entries.all[entry as usize].outcomes[usize::from(kind.writes())];
            outcome.key == key && outcome.entry == entry
        })
    }

    pub fn history(&mut self, span: Span) -> &History {
        &self.entries.all[self.map.get(span.space, span.start) as usize].history
    }

    #[inline]
    pub fn access(&mut self, span: Span, key: Key, actor: &Actor, effects: &mut Effects) {
        self.map.update(span, |old, run| {
            let old_marks = self.entries.all[old as usize].history.marks;
            let new = self.entries.after(old, run.size, key, actor, effects);
            let marks = self.entries.all[new as usize].history.marks;
            if marks != old_marks {
                effects.marked.push((run, old_marks, marks));
            }
            self.entries.move_bytes(old, new, run.size);
            new
        });
    }

    /// Forgets the accesses to memory that has become a new object.
    pub fn clear(&mut self, span: Span) {
        self.map.update(span, |old, run| {
            self.entries.move_bytes(old, UNTOUCHED, run.size);
            UNTOUCHED
        });
    }
}

struct Entries {
    all: Vec<Entry>,
    spare: Vec<u32>,
    /// By marks: the latest entry that remembers nothing but one access. Bytes with different
    /// pasts come together again in these, as when a buffer is overwritten.
    fresh: [Outcome; 16],
}

impl Default for Entries {
    fn default() -> Self {
        Self {
            all: vec![Entry::default()],
            spare: Vec::new(),
            fresh: Default::default(),
        }
    }
}

impl Entries {
    #[inline]
    fn known(&self, outcome: Outcome, key: Key) -> Option<u32> {
        (outcome.key == key && self.all[outcome.entry as usize].version == outcome.version)
            .then_some(outcome.entry)
    }

    fn outcome(&self, key: Key, entry: u32) -> Outcome {
        let version = self.all[entry as usize].version;
        Outcome {
            key,
            entry,
            version,
        }
    }

    /// The entry that so many bytes of an old one have after an access.
    #[inline]
    fn after(&mut self, old: u32, size: u64, key: Key, actor: &Actor, out: &mut Effects) -> u32 {
        let side = usize::from(actor.kind.writes());
        let known = self.known(self.all[old as usize].outcomes[side], key);
        known.unwrap_or_else(|| {
            let history = &self.all[old as usize].history;
            if actor.kind.reads() {
                out.news.extend(history.news(&actor.after, actor.guards));
            }
            let marks = history.judge(actor);
            let new = match marks == history.marks && history.has(actor) {
                true => old,
                false => self.changed(old, size, key, actor, marks),
            };
            let outcome = self.outcome(key, new);
            self.all[old as usize].outcomes[side] = outcome;
            self.all[new as usize].outcomes[side] = outcome;
            new
        })
    }

    #[inline]
    fn changed(&mut self, old: u32, size: u64, key: Key, actor: &Actor, marks: Marks) -> u32 {
        let new = if old != UNTOUCHED && self.all[old as usize].bytes == size.into() {
            old
        } else {
            let history = self.all[old as usize].history.clone();
            // The place keeps its version, so that no outcome takes the entry for an earlier one.
            let version = self
                .spare
                .last()
                .map_or(0, |&it| self.all[it as usize].version);
            let entry = Entry {
                version,
                history,
                ..Entry::default()
            };
            store(&mut self.all, &mut self.spare, entry)
        };
        let entry = &mut self.all[new as usize];
        entry.history.add(actor, marks);
        entry.outcomes = Default::default();
        entry.version = entry.version.wrapping_add(1);
        if !entry.history.is_only(actor) {
            return new;
        }
        let marks = usize::from(entry.history.marks);
        let Some(equal) = self.known(self.fresh[marks], key) else {
            self.fresh[marks] = self.outcome(key, new);
            return new;
        };
        if new != old {
            self.free(new);
        }
        equal
    }

    #[inline]
    fn move_bytes(&mut self, old: u32, new: u32, size: u64) {
        if old == new {
            return;
        }
        if new != UNTOUCHED {
            self.all[new as usize].bytes += u128::from(size);
        }
        if old != UNTOUCHED {
            self.all[old as usize].bytes -= u128::from(size);
            if self.all[old as usize].bytes == 0 {
                self.free(old);
            }
        }
    }

    fn free(&mut self, index: u32) {
        let entry = &mut self.all[index as usize];
        entry.history = History::default();
        entry.version = entry.version.wrapping_add(1);
        self.spare.push(index);
    }
}
