//! Which post each wait depends on, for everything that is not a lock.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::output::{At, Out};
use crate::trace::recorded::{Note, Tag};

/// Orders what a thread has done so far before what another does next.
pub fn hand_over(out: &mut Out, sync: u32, from: At, to: u32) {
    order(out, Tag::Receive, sync, from, to);
}

/// As [`hand_over`], where the language does not count that as synchronisation.
pub fn keep_order(out: &mut Out, sync: u32, from: At, to: u32) {
    order(out, Tag::Follow, sync, from, to);
}

fn order(out: &mut Out, tag: Tag, sync: u32, from: At, to: u32) {
    if from.thread != to {
        let post = out.post(from.thread, from.site, sync);
        out.receive(to, tag, 0, post);
    }
}

/// Posts that any number of threads receive: a condition variable, a pipe, an annotation.
#[derive(Default)]
pub struct Channel {
    /// The latest post of each thread, oldest first.
    latest: Vec<(u32, u64)>,
    /// By thread: it has received the posts up to this one.
    received: FxHashMap<u32, u64>,
    /// The highest thread that has posted, which saves a search for each new one.
    newest_poster: u32,
}

impl Channel {
    pub fn add(&mut self, thread: u32, post: u64) {
        if thread > self.newest_poster {
            self.newest_poster = thread;
        } else if let Some(index) = self.latest.iter().rposition(|it| it.0 == thread) {
            self.latest.remove(index);
        }
        self.latest.push((thread, post));
    }

    pub fn collect(&mut self, out: &mut Out, at: At) {
        let Some(&(_, last)) = self.latest.last() else {
            return;
        };
        let since = self.received.insert(at.thread, last).unwrap_or(0);
        self.receive_since(out, at, Tag::Receive, since);
    }

    pub fn receive_since(&self, out: &mut Out, at: At, tag: Tag, since: u64) {
        let first = self.latest.partition_point(|it| it.1 <= since);
        for &(_, post) in self.latest[first..].iter().filter(|it| it.0 != at.thread) {
            out.receive(at.thread, tag, at.site, post);
        }
    }
}

/// Each wait takes a token of its own, so the value is never negative in any schedule.
#[derive(Default)]
pub struct Semaphore {
    /// Initial tokens that are left. If the initial value is unknown, posts are taken first.
    pub initial: u64,
    posts: VecDeque<(u32, u64)>,
}

impl Semaphore {
    pub fn post(&mut self, out: &mut Out, at: At, sync: u32) {
        out.act(at.thread, Tag::Change, at.site, sync);
        let post = out.post(at.thread, at.site, sync);
        self.posts.push_back((at.thread, post));
    }

    pub fn wait(&mut self, out: &mut Out, at: At, sync: u32) {
        if self.initial > 0 {
            self.initial -= 1;
        } else if let Some((thread, post)) = self.posts.pop_front()
            && thread != at.thread
        {
            out.receive(at.thread, Tag::Receive, at.site, post);
        }
        out.act(at.thread, Tag::Change, at.site, sync);
    }
}

/// The first thread to leave receives all arrivals, and posts once for the others.
#[derive(Default)]
pub struct Barrier {
    /// 0 if it is unknown, or once more threads than this have waited at one time. The log then
    /// cannot tell who met whom, and a thread that leaves follows all that have arrived.
    pub size: u64,
    arrived: Vec<(u32, u64)>,
    /// By thread: the post that lets it leave.
    gates: FxHashMap<u32, u64>,
    last_gate: Option<u64>,
}

impl Barrier {
    pub fn arrive(&mut self, out: &mut Out, at: At, sync: u32) {
        if self.arrived.is_empty() && self.last_gate.is_none() {
            out.note(Note::Barrier, &[sync.into(), 1], b"");
        }
        let post = out.post(at.thread, at.site, sync);
        self.arrived.push((at.thread, post));
    }

    pub fn depart(&mut self, out: &mut Out, at: At, sync: u32) {
        if let Some(gate) = self.gates.remove(&at.thread).filter(|_| self.size != 0) {
            return out.receive(at.thread, Tag::Receive, at.site, gate);
        }
        if self.arrived.len() as u64 != self.size {
            self.size = 0;
        }
        let others = || self.arrived.iter().filter(|it| it.0 != at.thread);
        let earlier = self.last_gate.filter(|_| self.size == 0);
        for post in others().map(|it| it.1).chain(earlier) {
            out.receive(at.thread, Tag::Receive, at.site, post);
        }
        let gate = out.post(at.thread, at.site, sync);
        self.gates.extend(others().map(|it| (it.0, gate)));
        self.last_gate = Some(gate);
        self.arrived.clear();
    }
}
