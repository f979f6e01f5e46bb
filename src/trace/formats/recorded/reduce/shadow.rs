//! The history of every byte. Bytes that were treated alike share one, and it is changed once.

use std::collections::VecDeque;
use std::hint::black_box;

use rustc_hash::FxHashMap;

use super::byte_map::ByteMap;
use super::history::{self, Actor, History, Learning, Marks, News};
use crate::trace::formats::recorded::codec::{Kind, Span};
use crate::vector_clock::Time;

/// The entry of bytes that nothing has touched. It is never changed or freed.
const UNTOUCHED: u32 = 0;
const TRANSITIONS: usize = 1 << 10;
const HELD: usize = 16;
/// With more entries than this, similar ones are merged. The tests' small programs get there too.
const MANY_ENTRIES: usize = if cfg!(test) { 12 } else { 1 << 17 };

/// Stands for all accesses of one kind in one stretch of a thread. They have the same effect.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key(u64);

impl Key {
    #[inline]
    pub fn new(stretch: u64, kind: Kind, order: u8, learning: Learning) -> Self {
        Self(stretch << 8 | u64::from(order) << 5 | (learning as u64) << 3 | kind as u64)
    }
}

/// An entry as it is until it is changed or freed: its number, and its version.
type Stamp = (u32, u32);

/// What an access made of an entry.
#[derive(Clone, Copy, Default)]
struct Transition {
    key: Key,
    from: Stamp,
    to: Stamp,
}

/// The part of an entry that most accesses look at. It is kept apart, and small, for the caches.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// An access that does not write, and one that does, that are known to change nothing.
    ignores: [Key; 2],
    /// How many bytes have this entry. An entry whose count reaches the limit stays for good.
    bytes: u64,
    version: u32,
    marks: Marks,
}

/// What an access has brought to light.
#[derive(Default)]
pub struct Effects {
    /// See [`History::news`].
    pub news: News,
    /// Bytes that have gained a notable mark: the old marks, and the new.
    pub marked: Vec<(Span, Marks, Marks)>,
}

#[derive(Default)]
pub struct Shadow {
    /// The number of each byte's entry.
    map: ByteMap,
    entries: Entries,
    /// The entries that are being prefetched.
    coming: Vec<u32>,
    /// How many entries there may be beyond [`MANY_ENTRIES`] before the next merge.
    allowance: usize,
}

impl Shadow {
    pub fn bytes_used(&self) -> u64 {
        let entry = size_of::<Summary>() + size_of::<History>();
        self.map.bytes_used() + (self.entries.summaries.len() * entry * 3 / 2) as u64
    }

    /// Takes an access that needs no judging, as most do: one like it has been judged before.
    #[inline(always)]
    pub fn try_access(&mut self, span: Span, key: Key, kind: Kind) -> bool {
        let Some(old) = self.map.single(span) else {
            return false;
        };
        if self.entries.ignores(old, key, kind) {
            return true;
        }
        let marks = |entry: u32| self.entries.summaries[entry as usize].marks;
        let known = self.entries.known(old, key);
        let Some(new) = known.filter(|&new| !history::is_notable(marks(old), marks(new))) else {
            return false;
        };
        self.entries.move_bytes(old, new, span.size);
        self.map.fill_single(span, new);
        true
    }

    /// Brings what these accesses will need into the caches. Judging them one by one would wait
    /// for each miss in turn. Here the loads do not depend on each other, so the waits overlap.
    #[inline]
    pub fn prefetch(&mut self, spans: impl Iterator<Item = Span>) {
        self.coming.clear();
        self.coming.extend(spans.map(|span| self.map.first(span)));
        let entries = &self.entries;
        for &entry in &self.coming {
            black_box(entries.summaries[entry as usize].marks);
            black_box(entries.histories[entry as usize].has_write_first());
        }
    }

    pub fn history(&mut self, span: Span) -> &History {
        &self.entries.histories[self.map.first(span) as usize]
    }

    #[inline(always)]
    pub fn access(&mut self, span: Span, key: Key, actor: &Actor, effects: &mut Effects) {
        let Some(old) = self.map.single(span) else {
            return self.access_runs(span, key, actor, effects);
        };
        let new = self.entries.access(old, span, key, actor, effects);
        if new != old {
            self.map.fill_single(span, new);
        }
    }

    #[inline(never)]
    fn access_runs(&mut self, span: Span, key: Key, actor: &Actor, effects: &mut Effects) {
        (self.map).update(span, |old, run| {
            self.entries.access(old, run, key, actor, effects)
        });
    }

    /// Whether its entries are too many for the caches.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.entries.count() > MANY_ENTRIES / 32
    }

    #[inline]
    pub fn is_crowded(&self) -> bool {
        self.entries.count() > MANY_ENTRIES + self.allowance
    }

    /// Merges the entries that are equal once blurred. Otherwise a million tiny tasks, each with
    /// a result of its own, would keep a million entries. `now` gives a thread's time.
    #[cold]
    pub fn thin_out(&mut self, now: impl Fn(u32) -> Time) {
        let entries = &mut self.entries;
        let mut merged = Vec::from_iter(0..entries.summaries.len() as u32);
        let mut first = FxHashMap::default();
        for entry in UNTOUCHED + 1..merged.len() as u32 {
            let summary = &mut entries.summaries[entry as usize];
            let (bytes, history) = (summary.bytes, &mut entries.histories[entry as usize]);
            if let Some(blurred) = (bytes > 0).then(|| history.blur(&now)).flatten() {
                (summary.ignores, summary.version) =
                    (Default::default(), summary.version.wrapping_add(1));
                merged[entry as usize] = *first.entry(blurred).or_insert(entry);
                entries.move_bytes(entry, merged[entry as usize], bytes);
            }
        }
        (entries.held.iter_mut()).for_each(|entry| *entry = merged[*entry as usize]);
        let cells = self.map.replace_all(|entry| merged[entry as usize]);
        // The next merge must be far enough away to pay for going through all cells.
        self.allowance = entries.count() + if cfg!(test) { 0 } else { cells / 128 };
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
    summaries: Vec<Summary>,
    histories: Vec<History>,
    spare: Vec<u32>,
    /// Some recent ones, by a hash of their key and their old entry.
    transitions: Box<[Transition; TRANSITIONS]>,
    /// By marks: the latest entry that remembers nothing but one access. Bytes with different
    /// pasts come together again in these, as when a buffer is overwritten.
    fresh: [(Key, Stamp); 16],
    /// The latest entries that were split off a large one. Each counts one byte more, which keeps
    /// it for the next element of the array, even if the first has moved on as in `a[i] += 1`.
    held: VecDeque<u32>,
}

impl Default for Entries {
    fn default() -> Self {
        let untouched = Summary {
            bytes: u64::MAX,
            ..Summary::default()
        };
        Self {
            summaries: vec![untouched],
            histories: vec![History::default()],
            spare: Vec::new(),
            transitions: Box::new([Transition::default(); TRANSITIONS]),
            fresh: Default::default(),
            held: VecDeque::from([UNTOUCHED; HELD]),
        }
    }
}

#[inline(always)]
fn transition_index(old: u32, key: Key) -> usize {
    (key.0 as usize).wrapping_mul(37).wrapping_add(old as usize) % TRANSITIONS
}

impl Entries {
    #[inline]
    fn count(&self) -> usize {
        self.summaries.len() - self.spare.len()
    }

    #[inline(always)]
    fn ignores(&self, entry: u32, key: Key, kind: Kind) -> bool {
        self.summaries[entry as usize].ignores[usize::from(kind.writes())] == key
    }

    #[inline(always)]
    fn stamp(&self, entry: u32) -> Stamp {
        (entry, self.summaries[entry as usize].version)
    }

    /// The entry that some bytes of an old one have after an access.
    #[inline(always)]
    fn access(&mut self, old: u32, run: Span, key: Key, actor: &Actor, out: &mut Effects) -> u32 {
        if self.ignores(old, key, actor.kind) {
            return old;
        }
        let (from, old_marks) = (self.stamp(old), self.summaries[old as usize].marks);
        let new = self.known(old, key).unwrap_or_else(|| {
            let new = self.judge(old, run.size, key, actor, out);
            let to = self.stamp(new);
            self.transitions[transition_index(old, key)] = Transition { key, from, to };
            self.summaries[new as usize].ignores[usize::from(actor.kind.writes())] = key;
            new
        });
        let marks = self.summaries[new as usize].marks;
        if history::is_notable(old_marks, marks) {
            out.marked.push((run, old_marks, marks));
        }
        self.move_bytes(old, new, run.size);
        new
    }

    /// What such an access made of this entry before.
    #[inline(always)]
    fn known(&self, old: u32, key: Key) -> Option<u32> {
        let Transition {
            key: same,
            from,
            to,
        } = self.transitions[transition_index(old, key)];
        (same == key && from == self.stamp(old) && to == self.stamp(to.0)).then_some(to.0)
    }

    #[inline(never)]
    fn judge(&mut self, old: u32, size: u64, key: Key, actor: &Actor, out: &mut Effects) -> u32 {
        let history = &self.histories[old as usize];
        if actor.kind.reads() {
            history.news(actor.after, actor.guards, actor.learning, &mut out.news);
        }
        let marks = history.judge(actor);
        if marks == history.marks && history.has(actor) {
            return old;
        }
        let (fresh_key, fresh) = self.fresh[usize::from(marks)];
        let is_fresh = history.is_replaced_by(actor);
        if is_fresh && fresh_key == key && self.stamp(fresh.0) == fresh {
            return fresh.0;
        }
        let new = match self.summaries[old as usize].bytes == size {
            true => old,
            false if is_fresh => self.add(History::default()),
            false => self.add(history.clone()),
        };
        let (history, summary) = (
            &mut self.histories[new as usize],
            &mut self.summaries[new as usize],
        );
        history.add(actor, marks);
        (summary.ignores, summary.marks) = (Default::default(), history.marks);
        summary.version = summary.version.wrapping_add(1);
        if is_fresh {
            self.fresh[usize::from(marks)] = (key, self.stamp(new));
        } else if self.summaries[old as usize].bytes / 16 > size {
            self.held.push_back(new);
            self.move_bytes(UNTOUCHED, new, 1);
            let oldest = self.held.pop_front().unwrap_or(UNTOUCHED);
            self.move_bytes(oldest, UNTOUCHED, 1);
        }
        new
    }

    fn add(&mut self, history: History) -> u32 {
        let entry = self.spare.pop().unwrap_or_else(|| {
            self.summaries.push(Summary::default());
            self.histories.push(History::default());
            self.summaries.len() as u32 - 1
        });
        self.histories[entry as usize] = history;
        entry
    }

    #[inline(always)]
    fn move_bytes(&mut self, old: u32, new: u32, size: u64) {
        if old == new {
            return;
        }
        let gaining = &mut self.summaries[new as usize];
        gaining.bytes = gaining.bytes.saturating_add(size);
        let losing = &mut self.summaries[old as usize];
        if losing.bytes != u64::MAX {
            losing.bytes -= size;
        }
        if losing.bytes == 0 {
            losing.version = losing.version.wrapping_add(1);
            self.spare.push(old);
        }
    }
}
