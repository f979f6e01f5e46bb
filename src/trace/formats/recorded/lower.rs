//! From records to the events that the analysis knows: accesses, locks, forks and joins.
//!
//! The analysis may reorder anything that no lock and no read forbids. So every other kind of
//! dependency becomes an atomic variable, whose readers must see the writes they saw.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::atoms::Atoms;
use super::content::{Content, NO_POST, Step};
use super::input::Damage;
use super::naming::{self, Objects};
use super::record::Tag;
use crate::trace::build::Builder;
use crate::trace::model::{NO_TARGET, Op, Space, limits};

/// The variables that stand for the state of a sync.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Hidden {
    /// Of a semaphore whose value mattered. All its operations stay in their order.
    Value,
    /// Written when this thread takes or leaves the lock. A failed attempt reads it.
    Holder(u32),
    /// What unrecorded code may have changed under the lock. Every section reads it.
    Unseen,
}

pub struct Lowering<'a> {
    content: &'a Content,
    atoms: Atoms,
    objects: Objects<'a>,
    thread_names: &'a [String],
    pub builder: Builder,
    /// By thread: whether it may have no event, and so needs a marker to count.
    idle: Vec<bool>,
    /// These three give the id in the trace, once there is one.
    threads: Vec<Option<u32>>,
    locks: Vec<Option<u32>>,
    posts: Vec<Option<u32>>,
    hidden: FxHashMap<(u32, Hidden), u32>,
    /// By sync: its name, and how many of its posts have a variable.
    syncs: Vec<Option<(String, u32)>>,
    /// By lock: the threads that have taken it since unrecorded code last ran under it.
    since_unseen: FxHashMap<u32, Vec<u32>>,
}

impl<'a> Lowering<'a> {
    pub fn new(
        content: &'a Content,
        steps: &[Step],
        thread_names: &'a [String],
    ) -> Result<Self, Damage> {
        let atoms = Atoms::new(&content.usages, &content.benign);
        let sizes = content.usages.iter().zip(&atoms.covered);
        let sizes = sizes.map(|(usage, atoms)| u128::from(usage.count) * atoms.len() as u128);
        if sizes.sum::<u128>() > limits::EVENTS as u128 {
            return Err(too_many());
        }

        let mut idle = vec![true; content.threads.len()];
        for step in steps {
            idle[step.thread as usize] &= match step.tag {
                Tag::Acquire | Tag::SharedAcquire | Tag::Fork | Tag::Join => false,
                tag if tag as u8 > Tag::AtomicUpdate as u8 => true,
                _ => atoms.covered[step.target as usize].is_empty(),
            };
        }

        let (mut builder, mut name) = (Builder::default(), String::new());
        let mut objects = Objects::new(content, thread_names);
        for atom in &atoms.atoms {
            objects.place(atom.object, atom.offset, &mut name);
            builder.add_name(Space::Variable, &name);
        }
        for name in thread_names {
            builder.add_name(Space::Label, name);
        }
        for site in 0..content.details.sites.len() as u32 {
            builder.add_name(Space::Location, &location(content, site));
        }
        Ok(Self {
            content,
            atoms,
            objects,
            thread_names,
            builder,
            idle,
            threads: vec![None; content.threads.len()],
            locks: vec![None; content.syncs.len()],
            posts: vec![None; content.posts.len()],
            hidden: FxHashMap::default(),
            syncs: vec![None; content.syncs.len()],
            since_unseen: FxHashMap::default(),
        })
    }

    #[inline]
    pub fn lower(&mut self, step: Step) -> Result<(), Damage> {
        let target = step.target;
        match step.tag {
            Tag::Read => self.access(step, Op::Read, Op::AtomicRead),
            Tag::Write => self.access(step, Op::Write, Op::AtomicWrite),
            Tag::AtomicRead => self.access(step, Op::AtomicRead, Op::AtomicRead),
            Tag::AtomicWrite => self.access(step, Op::AtomicWrite, Op::AtomicWrite),
            Tag::AtomicUpdate => self.access(step, Op::AtomicUpdate, Op::AtomicUpdate),
            Tag::Acquire => self.acquire(step, Op::Acquire),
            Tag::SharedAcquire => self.acquire(step, Op::SharedAcquire),
            Tag::Release => self.release(step, Op::Release),
            Tag::SharedRelease => self.release(step, Op::SharedRelease),
            Tag::Busy => {
                let (lock, holder) = self.content.busy[target as usize];
                self.touch(step, Op::AtomicRead, lock, Hidden::Holder(holder));
            }
            Tag::Unseen => {
                for thread in self.since_unseen.remove(&target).unwrap_or_default() {
                    if thread != step.thread {
                        self.touch(step, Op::AtomicRead, target, Hidden::Holder(thread));
                    }
                }
                self.touch(step, Op::AtomicUpdate, target, Hidden::Unseen);
            }
            Tag::Change if self.content.syncs[target as usize].probed => {
                self.touch(step, Op::AtomicUpdate, target, Hidden::Value);
            }
            Tag::Probe => self.touch(step, Op::AtomicRead, target, Hidden::Value),
            Tag::Post if self.content.posts[target as usize].received => {
                self.signal(step, Op::AtomicWrite);
            }
            Tag::Receive | Tag::Wake => self.signal(step, Op::AtomicRead),
            // Seeing the initial value keeps the start of the wait before the post that ends it.
            Tag::Wait if target != NO_POST => self.signal(step, Op::AtomicRead),
            Tag::Fork => self.emit(step, Op::Fork, target),
            Tag::Join => self.emit(step, Op::Join, target),
            Tag::Begin if self.idle[step.thread as usize] => {
                let site = self.content.threads[step.thread as usize].created_at;
                self.emit(Step { site, ..step }, Op::Begin, NO_TARGET);
            }
            _ => {}
        }
        match self.builder.len() <= limits::EVENTS {
            true => Ok(()),
            false => Err(too_many()),
        }
    }

    #[inline]
    fn emit(&mut self, step: Step, op: Op, target: u32) {
        let thread = *self.threads[step.thread as usize].get_or_insert_with(|| {
            let name = &self.thread_names[step.thread as usize];
            self.builder.add_name(Space::Thread, name)
        });
        self.builder.push(thread, op, target, step.site);
    }

    /// Harmless races are made atomic: they are never reported, and still order what follows.
    #[inline]
    fn access(&mut self, step: Step, op: Op, if_benign: Op) {
        for atom in self.atoms.covered[step.target as usize].clone() {
            let benign = self.atoms.atoms[atom as usize].benign;
            self.emit(step, if benign { if_benign } else { op }, atom);
        }
    }

    fn sync(&mut self, sync: u32) -> &mut (String, u32) {
        self.syncs[sync as usize].get_or_insert_with(|| (self.objects.sync(sync), 0))
    }

    #[inline]
    fn lock(&mut self, step: Step, op: Op) {
        let lock = self.locks[step.target as usize].unwrap_or_else(|| {
            let name = self.sync(step.target).0.clone();
            self.builder.add_name(Space::Lock, &name)
        });
        self.locks[step.target as usize] = Some(lock);
        self.emit(step, op, lock);
    }

    #[inline]
    fn acquire(&mut self, step: Step, op: Op) {
        self.lock(step, op);
        let (lock, sync) = (step.target, &self.content.syncs[step.target as usize]);
        if sync.unseen {
            self.touch(step, Op::AtomicRead, lock, Hidden::Unseen);
            let threads = self.since_unseen.entry(lock).or_default();
            if !threads.iter().rev().take(16).any(|&it| it == step.thread) {
                threads.push(step.thread);
            }
        }
        if sync.unseen || sync.probed {
            self.touch(step, Op::AtomicWrite, lock, Hidden::Holder(step.thread));
        }
    }

    #[inline]
    fn release(&mut self, step: Step, op: Op) {
        if self.content.syncs[step.target as usize].probed {
            let holder = Hidden::Holder(step.thread);
            self.touch(step, Op::AtomicWrite, step.target, holder);
        }
        self.lock(step, op);
    }

    fn touch(&mut self, step: Step, op: Op, sync: u32, what: Hidden) {
        let variable = self.hidden.get(&(sync, what)).copied();
        let variable = variable.unwrap_or_else(|| {
            let mut name = self.sync(sync).0.clone();
            match what {
                Hidden::Value => name += "#value",
                Hidden::Unseen => name += "#library",
                Hidden::Holder(it) => name.extend(["#held-by-", &self.thread_names[it as usize]]),
            }
            let variable = self.builder.add_name(Space::Variable, &name);
            *self.hidden.entry((sync, what)).or_insert(variable)
        });
        self.emit(step, op, variable);
    }

    /// Each post has a variable of its own, so it orders nothing but its receivers.
    fn signal(&mut self, step: Step, op: Op) {
        let post = step.target as usize;
        let variable = self.posts[post].unwrap_or_else(|| {
            let (name, count) = self.sync(self.content.posts[post].sync);
            *count += 1;
            let name = format!("{name}#signal-{count}");
            self.builder.add_name(Space::Variable, &name)
        });
        self.posts[post] = Some(variable);
        self.emit(step, op, variable);
    }
}

fn too_many() -> Damage {
    format!("it has more than {} events", limits::EVENTS)
}

/// `file:line:column`, or else the function and the offset in it.
fn location(content: &Content, site: u32) -> String {
    let Some(position) = content.details.chosen(site) else {
        return "unknown".into();
    };
    let Some(place) = content.details.place(position) else {
        return naming::fit(&position.function);
    };
    let mut location = format!("{}:{}", naming::fit(&place.file), place.line);
    if let Some(column) = place.column {
        write!(location, ":{column}").ok();
    }
    location
}
