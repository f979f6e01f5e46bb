//! Hand-overs that happen somewhere inside a call into a library.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::record::merge::output::{At, Out};
use crate::record::merge::signals::Channel;
use crate::trace::recorded::Tag;

#[derive(Default)]
pub struct Exchanges {
    /// By address: the latest call, which follows all earlier ones.
    latest: BTreeMap<u64, (u32, u64)>,
    /// The calls that have not ended, with their addresses.
    open: Vec<(At, u64)>,
    /// By item: who gave it, and how many times it is still to be taken.
    items: FxHashMap<u64, (Channel, u64)>,
}

impl Exchanges {
    pub fn begin(&mut self, out: &mut Out, at: At, sync: u32, key: u64) {
        if let Some(&(_, post)) = self.latest.get(&key).filter(|it| it.0 != at.thread) {
            out.receive(at.thread, Tag::Receive, at.site, post);
        }
        let post = out.post(at.thread, at.site, sync);
        self.latest.insert(key, (at.thread, post));
        for (other, _) in (self.open.iter()).filter(|it| it.1 == key && it.0.thread != at.thread) {
            out.receive(other.thread, Tag::Receive, other.site, post);
        }
        // A call that ended in an exception is still listed.
        self.end(at, key);
        self.open.push((at, key));
    }

    pub fn end(&mut self, at: At, key: u64) {
        (self.open).retain(|it| (it.0.thread, it.1) != (at.thread, key));
    }

    #[inline]
    pub fn forget(&mut self, start: u64, end: u64) {
        while let Some((&key, _)) = self.latest.range(start..end).next() {
            self.latest.remove(&key);
        }
    }

    pub fn give(&mut self, out: &mut Out, at: At, sync: u32, key: u64) {
        let (givers, count) = self.items.entry(key).or_default();
        givers.add(at.thread, out.post(at.thread, at.site, sync));
        *count += 1;
    }

    /// Equal items cannot be told apart, so the thread follows all who gave one.
    pub fn take(&mut self, out: &mut Out, at: At, key: u64) {
        if let Entry::Occupied(mut entry) = self.items.entry(key) {
            let (givers, count) = entry.get_mut();
            givers.collect(out, at);
            *count -= 1;
            if *count == 0 {
                entry.remove();
            }
        }
    }
}
