//! Pipes, sockets, files and the like: which sends a receive follows, and what a descriptor is now.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::output::{At, Out};
use super::signals::Channel;
use crate::record::protocol::wire::{CHANNEL_KIND, channel};
use crate::trace::recorded::Tag;

/// The channels that the runtime does not name have the kind that it leaves free.
const DERIVED: u64 = CHANNEL_KIND as u64;
/// Has every send, for a receiver about which nothing is known.
const EVERYTHING: u64 = DERIVED;
/// Has the sends on all sockets but pairs, for a socket whose other end is not known.
const SOCKETS: u64 = DERIVED + 1;
/// Has the sends on descriptors with a channel of their own, for copies that were made unseen.
const OWNED: u64 = DERIVED + 2;

fn is_of_kind(channel: u64, kind: usize) -> bool {
    channel as usize & CHANNEL_KIND == kind
}

/// What a descriptor stands for.
#[derive(Clone, Copy, Default)]
struct Description {
    /// 0 once it is closed.
    channel: u64,
    own: Option<u64>,
}

/// A descriptor, with the thread and the post that registered it.
type Watch = (u32, u32, u64);

/// What an epoll instance waits for.
#[derive(Default)]
struct Watches {
    /// By descriptor: the value that its events have.
    values: FxHashMap<u32, u64>,
    /// By that value: the descriptors.
    by_value: FxHashMap<u64, SmallVec<[Watch; 1]>>,
}

impl Watches {
    fn remove(&mut self, descriptor: u32) {
        if let Some(value) = self.values.remove(&descriptor)
            && let Some(watches) = self.by_value.get_mut(&value)
        {
            watches.retain(|it| it.0 != descriptor);
            if watches.is_empty() {
                self.by_value.remove(&value);
            }
        }
    }
}

pub struct Descriptors {
    /// The sync that names all these hand-overs.
    sync: u32,
    table: FxHashMap<u32, Description>,
    /// By a socket's channel: the one that it shares with its other end.
    links: FxHashMap<u64, u64>,
    sends: FxHashMap<u64, Channel>,
    /// By channel: the thread and the post of its last receive.
    last_receives: FxHashMap<u64, (u32, u64)>,
    /// By a file's channel: which of the files that have had its inode number it is.
    generations: FxHashMap<u64, u64>,
    /// By the descriptor of an epoll instance.
    watches: FxHashMap<u32, Watches>,
    last_owned: u64,
    /// The channel that eventfds and their like have by their inode.
    anonymous: Option<u64>,
}

impl Descriptors {
    pub fn new(sync: u32) -> Self {
        Self {
            sync,
            table: FxHashMap::default(),
            links: FxHashMap::default(),
            sends: FxHashMap::default(),
            last_receives: FxHashMap::default(),
            generations: FxHashMap::default(),
            watches: FxHashMap::default(),
            last_owned: OWNED,
            anonymous: None,
        }
    }

    /// The channel that a descriptor was last seen with, which is 0 if it was closed.
    pub fn channel(&self, descriptor: u32) -> Option<u64> {
        self.table.get(&descriptor).map(|it| it.channel)
    }

    pub fn assign(&mut self, descriptor: u32, channel: u64) {
        (self.table).insert(descriptor, Description { channel, own: None });
        self.watches.remove(&descriptor);
    }

    pub fn own(&mut self, descriptor: u32, channel: u64) {
        self.last_owned += 1;
        let own = if channel == 0 {
            self.last_owned
        } else {
            channel
        };
        let description = self.table.entry(descriptor).or_default();
        (description.own, self.anonymous) = (Some(own), Some(description.channel));
    }

    pub fn duplicate(&mut self, copy: u32, original: u32) {
        let own = self.table.get(&original).and_then(|it| it.own);
        self.table.entry(copy).or_default().own = own;
    }

    pub fn link(&mut self, socket: u64, shared: u64) {
        self.links.insert(socket, shared);
    }

    /// A new file owes nothing to a deleted one whose inode it has.
    pub fn set_generation(&mut self, channel: u64, generation: u64) {
        if (self.generations.insert(channel, generation)).is_some_and(|old| old != generation) {
            self.sends.remove(&channel);
            self.last_receives.remove(&channel);
        }
    }

    /// The channel's next sends may be to a new file, which was opened unseen.
    pub fn doubt_generation(&mut self, channel: u64) {
        self.generations.remove(&channel);
    }

    fn own_channel(&self, descriptor: u32, channel: u64) -> Option<u64> {
        let description = self.table.get(&descriptor)?;
        description.own.filter(|_| description.channel == channel)
    }

    /// The channel that the descriptor's other end uses, as far as that is known.
    fn shared_channel(&self, descriptor: u32, channel: u64) -> u64 {
        match is_of_kind(channel, channel::SOCKET) {
            true => self.links.get(&channel).copied().unwrap_or(SOCKETS),
            false => self.own_channel(descriptor, channel).unwrap_or(channel),
        }
    }

    pub fn send(&mut self, out: &mut Out, at: At, descriptor: u32, channel: u64) {
        let shared = self.shared_channel(descriptor, channel);
        // Once a connection has closed, its reader may be unable to tell its ports.
        let wider = match is_of_kind(shared, channel::TCP) {
            true => Some(SOCKETS),
            false => self.own_channel(descriptor, channel).map(|_| OWNED),
        };
        let post = out.post(at.thread, at.site, self.sync);
        for channel in [shared, EVERYTHING].into_iter().chain(wider) {
            self.sends.entry(channel).or_default().add(at.thread, post);
        }
    }

    /// What a read gets depends on the reads before it, so they keep their order too.
    pub fn receive(&mut self, out: &mut Out, at: At, descriptor: u32, channel: u64) {
        self.follow_sends(out, at, descriptor, channel);
        let post = (at.thread, out.last_post() + 1);
        let shared = self.shared_channel(descriptor, channel);
        let last = self.last_receives.insert(shared, post);
        if let Some((_, post)) = last.filter(|it| it.0 != at.thread) {
            out.receive(at.thread, Tag::Follow, at.site, post);
        }
        out.post(at.thread, at.site, self.sync);
    }

    /// The thread learns that there is something to receive.
    pub fn ready(&mut self, out: &mut Out, at: At, descriptor: u32, channel: u64) {
        // It was closed in the meantime, or it is an epoll instance.
        if channel == 0 || self.watches.contains_key(&descriptor) {
            return self.collect(out, at, EVERYTHING);
        }
        if self.shared_channel(descriptor, channel) == SOCKETS {
            self.collect(out, at, channel::CONNECTIONS as u64);
        }
        self.follow_sends(out, at, descriptor, channel);
    }

    fn follow_sends(&mut self, out: &mut Out, at: At, descriptor: u32, channel: u64) {
        let shared = self.shared_channel(descriptor, channel);
        self.collect(out, at, shared);
        if self.own_channel(descriptor, channel).is_some() {
            self.collect(out, at, channel);
        } else if self.anonymous == Some(channel) {
            self.collect(out, at, OWNED);
        }
    }

    fn collect(&mut self, out: &mut Out, at: At, channel: u64) {
        if let Some(sends) = self.sends.get_mut(&channel) {
            sends.collect(out, at);
        }
    }

    pub fn watch(&mut self, out: &mut Out, at: At, [epoll, descriptor]: [u32; 2], value: u64) {
        let post = out.post(at.thread, at.site, self.sync);
        (self.sends.entry(EVERYTHING).or_default()).add(at.thread, post);
        let watches = self.watches.entry(epoll).or_default();
        watches.remove(descriptor);
        watches.values.insert(descriptor, value);
        (watches.by_value.entry(value).or_default()).push((descriptor, at.thread, post));
    }

    pub fn unwatch(&mut self, [epoll, descriptor]: [u32; 2]) {
        self.watches.entry(epoll).or_default().remove(descriptor);
    }

    /// An epoll instance has given an event with this value.
    pub fn notified(&mut self, out: &mut Out, at: At, epoll: u32, value: u64, has_input: bool) {
        let watches = self.watches.get(&epoll);
        let Some(watches) = watches.and_then(|it| it.by_value.get(&value)).cloned() else {
            return self.collect(out, at, EVERYTHING);
        };
        for (descriptor, thread, post) in watches {
            if thread != at.thread {
                out.receive(at.thread, Tag::Receive, at.site, post);
            }
            if has_input {
                self.ready(out, at, descriptor, self.channel(descriptor).unwrap_or(0));
            }
        }
    }
}
