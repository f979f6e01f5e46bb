//! The starts and ends of threads, and the other order that the JVM itself gives.

use super::locks::Waiting;
use super::memory::Final;
use super::{Stream, Topic, Translator};
use crate::record::java::protocol::event::state::{BLOCKED, RUNNABLE, TERMINATED};
use crate::record::java::protocol::event::{Action, Event};
use crate::record::merge::{At, hand_over, keep_order};
use crate::trace::recorded::{Definition, Tag, Visitor};

#[derive(Default)]
pub struct Thread {
    /// Counts what it has done that may let another thread find an object.
    pub publications: u64,
    /// The final fields that it has set in constructors that have not ended.
    pub finals: Vec<Final>,
    pub waiting: Option<Waiting>,
    /// The site and the lock of an acquire that has not succeeded yet, and whether it is shared.
    pub wanted: Option<(u32, u32, bool)>,
    /// A post right after its start, if another thread asks whether it runs.
    start: Option<u64>,
    is_active: bool,
}

impl Translator<'_> {
    /// The stream's thread, which is about to add a record.
    #[inline]
    pub(super) fn thread(&mut self, stream: &mut Stream) -> u32 {
        let number = stream.thread.unwrap_or_else(|| {
            let forked = self.thread_numbers.get(&stream.id).copied();
            *stream
                .thread
                .insert(forked.unwrap_or_else(|| self.adopt(stream.id)))
        });
        let thread = &mut self.threads[number as usize];
        thread.wanted = None;
        if !std::mem::replace(&mut thread.is_active, true) {
            self.active.push(number);
        }
        number
    }

    /// Every JVM has this thread. Until it has work, it would only lengthen each schedule in a report.
    pub(super) fn is_idle_cleaner(&self, id: u32) -> bool {
        !self.has_collected && self.program.cleaner == Some(id)
    }

    fn define_thread(&mut self, id: u32, site: u32, unnamed: &str) -> u32 {
        let number = self.out.thread(site, unnamed);
        if let Some(name) = self.program.thread_names.get(&id) {
            self.out.define(&Definition::Name(number, name.clone()));
        }
        self.threads.push(Thread::default());
        self.thread_numbers.insert(id, number);
        number
    }

    /// The JVM has started this thread itself, for any reason, so it follows everything so far.
    #[cold]
    fn adopt(&mut self, id: u32) -> u32 {
        let number = self.define_thread(id, 0, "JVM");
        self.out.act(number, Tag::Begin, 0, number);
        self.follow_all(number);
        number
    }

    /// The thread stands for the others from then on, so it stays active.
    pub(super) fn follow_all(&mut self, thread: u32) {
        for other in std::mem::take(&mut self.active) {
            if other == thread {
                self.active.push(thread);
            } else if std::mem::take(&mut self.threads[other as usize].is_active) {
                let sync = self.sync(Topic::Order);
                hand_over(&mut self.out, sync, At::nowhere(other), thread);
            }
        }
    }

    pub(super) fn on_thread(&mut self, stream: &mut Stream, event: Event, action: Action) {
        let other = self.thread_numbers.get(&event.target).copied();
        let is_other = event.target != stream.id;
        match (action, other) {
            (Action::Fork, None) if self.is_idle_cleaner(event.target) => {}
            // The threads that only carry or wake others have no log.
            (Action::Fork, None) if self.program.logged_threads.contains(&event.target) => {
                let at = self.at(stream, event);
                let child = self.define_thread(event.target, at.site, "virtual");
                self.out.act(at.thread, Tag::Fork, at.site, child);
                self.out.act(child, Tag::Begin, 0, child);
                if self.sharing.watched.contains(&event.target) {
                    let sync = self.sync(Topic::Order);
                    self.threads[child as usize].start = Some(self.out.post(child, 0, sync));
                }
                self.threads[at.thread as usize].publications += 1;
                (stream.calls.all.iter_mut()).for_each(|it| it.has_forked = true);
            }
            (Action::Join | Action::State, Some(other)) if is_other => {
                let (at, sync) = (self.at(stream, event), self.sync(Topic::Order));
                if action == Action::Join || event.index == TERMINATED {
                    self.join(at, event.target);
                } else if event.index >= BLOCKED {
                    // Java promises nothing here, but no schedule shows a thread waiting before it does.
                    keep_order(&mut self.out, sync, At::nowhere(other), at.thread);
                } else if let Some(start) = self.threads[other as usize].start
                    && event.index == RUNNABLE
                {
                    self.out.receive(at.thread, Tag::Follow, at.site, start);
                }
            }
            (Action::JoinEnded, _) => {
                let at = self.at(stream, event);
                while let Some(&id) = self.endings.get(stream.endings_seen) {
                    stream.endings_seen += 1;
                    self.join(at, id);
                }
            }
            (Action::FollowAll, _) => {
                let thread = self.thread(stream);
                self.follow_all(thread);
                self.has_collected = true;
            }
            _ => {}
        }
    }

    /// The thread follows another that has ended. Just before it starts, a thread is not alive either.
    pub(super) fn join(&mut self, at: At, id: u32) {
        if let Some(&other) = self.thread_numbers.get(&id)
            && self.ended.contains(&id)
        {
            self.out.act(at.thread, Tag::Join, at.site, other);
            self.threads[other as usize].is_active = false;
        }
    }
}
