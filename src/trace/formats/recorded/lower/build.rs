//! Gives the steps their variables and names, and appends them to a trace as events.

use super::atoms::Atoms;
use super::content::Content;
use super::memory::{Extent, Memory};
use super::naming;
use super::steps::{Hidden, Step, Steps, Target};
use crate::trace::build::Builder;
use crate::trace::model::recording::source_names::{Purpose, Uses};
use crate::trace::model::recording::{Aside, AsideKind, Strength, Strengths};
use crate::trace::model::{Attempt, NO_TARGET, Op, Space, ThreadId};

pub struct Build<'a> {
    content: &'a Content,
    memory: Memory<'a>,
    steps: &'a Steps<'a>,
    atoms: Atoms,
    pub builder: Builder,
    pub strengths: Strengths,
    /// These four give the id in the trace, once there is one.
    threads: Vec<Option<u32>>,
    locks: Vec<Option<u32>>,
    posts: Vec<Option<u32>>,
    hidden: Vec<Option<u32>>,
    /// By sync: its name, and how many of its posts have a variable.
    syncs: Vec<Option<(String, u32)>>,
    /// By sync: its number in the survey of uses.
    surveyed: Vec<Option<u32>>,
    /// By thread: the sites of its first and its last step in the user's code.
    thread_sites: Vec<[u32; 2]>,
}

impl<'a> Build<'a> {
    pub fn new(
        content: &'a Content,
        mut memory: Memory<'a>,
        steps: &'a Steps<'a>,
        atoms: Atoms,
        events: u64,
    ) -> Self {
        let (mut builder, mut name) = (with_locations(content), String::new());
        builder.reserve(events as usize);
        for atom in &atoms.atoms {
            memory.objects.place(atom.object, atom.offset, &mut name);
            builder.add_name(Space::Variable, &name);
            let spot = memory.spot(atom.object, atom.offset);
            memory.survey.add_variable(spot);
        }
        for name in &memory.objects.threads {
            builder.add_name(Space::Label, name);
        }
        Self {
            content,
            memory,
            steps,
            atoms,
            builder,
            strengths: Strengths::default(),
            threads: vec![None; content.threads.len()],
            locks: vec![None; content.syncs.len()],
            posts: vec![None; content.posts.len()],
            hidden: vec![None; steps.hidden.len()],
            syncs: vec![None; content.syncs.len()],
            surveyed: vec![None; content.syncs.len()],
            thread_sites: vec![[0; 2]; content.threads.len()],
        }
    }

    /// What source names are made from. Call it after the last step.
    pub fn take_uses(&mut self) -> Uses {
        let mut uses = std::mem::take(&mut self.memory.survey.uses);
        let labels = naming::labels(self.content, &self.thread_sites);
        uses.labels = (self.memory.objects.threads.iter().cloned().zip(labels)).collect();
        uses
    }

    #[inline]
    pub fn push(&mut self, step: Step) {
        let number = step.target as usize;
        // The steps for a thread's start and end have the site of its creation.
        let is_creation = step.site == self.content.threads[step.thread as usize].created_at;
        if !is_creation && self.content.details.has_own_frame(step.site) {
            let [first, last] = &mut self.thread_sites[step.thread as usize];
            (*first, *last) = (if *first == 0 { step.site } else { *first }, step.site);
        }
        let target = match step.kind {
            Target::Usage => return self.access(step),
            Target::AwaitedLock => return self.blocked(step),
            Target::Lock | Target::TriedLock => {
                if step.kind == Target::TriedLock {
                    self.builder.mark_next(Attempt::Try);
                }
                if matches!(step.op, Op::Acquire | Op::SharedAcquire) {
                    self.survey(step, Purpose::Lock, self.memory.syncs[number]);
                }
                self.locks[number].unwrap_or_else(|| self.name_lock(step))
            }
            Target::Hidden => self.hidden[number].unwrap_or_else(|| self.name_hidden(step)),
            Target::Post => self.posts[number].unwrap_or_else(|| self.name_post(step)),
            Target::Thread => step.target,
            Target::None if self.steps.is_active[step.thread as usize] => return,
            Target::None => NO_TARGET,
            Target::Fence => return self.aside(step, AsideKind::Fence),
            Target::Semaphore => return self.aside(step, AsideKind::Semaphore(step.target)),
        };
        self.emit(step, step.op, target);
    }

    #[inline]
    fn thread(&mut self, number: u32) -> u32 {
        *self.threads[number as usize].get_or_insert_with(|| {
            let name = &self.memory.objects.threads[number as usize];
            self.builder.add_name(Space::Thread, name)
        })
    }

    #[inline]
    fn emit(&mut self, step: Step, op: Op, target: u32) {
        let thread = self.thread(step.thread);
        self.builder.push(thread, op, target, step.site);
        self.strengths.of_events.push(step.strength);
    }

    /// An acquire that never returned is a request, which has no bearing on races.
    fn blocked(&mut self, step: Step) {
        let name = self.sync(step.target).0.clone();
        let (label, shared) = (
            self.builder.add_name(Space::Label, &name),
            step.op.is_shared(),
        );
        self.builder.mark_next(Attempt::Blocked { shared });
        self.emit(step, Op::Request, label);
    }

    fn aside(&mut self, step: Step, kind: AsideKind) {
        let thread = ThreadId(self.thread(step.thread));
        self.strengths.asides.push(Aside {
            position: self.builder.len() as u32,
            thread,
            kind,
            strength: step.strength,
        });
    }

    /// Harmless races are made atomic: they are never reported, and still order what follows.
    #[inline]
    fn access(&mut self, step: Step) {
        let covered = self.atoms.covered[step.target as usize].clone();
        if !covered.is_empty() {
            let extent = self.memory.usages[step.target as usize].extent;
            self.survey(step, Purpose::of(step.op), extent);
        }
        for atom in covered.clone() {
            let (op, strength) = match (step.op, self.atoms.atoms[atom as usize].benign) {
                (Op::Read, true) => (Op::AtomicRead, Strength::Benign),
                (Op::Write, true) => (Op::AtomicWrite, Strength::Benign),
                (op, _) => (op, step.strength),
            };
            if atom > covered.start && strength.releases() && op.writes() {
                (self.strengths.further_pieces).push(self.builder.len() as u32);
            }
            self.emit(Step { strength, ..step }, op, atom);
        }
    }

    fn sync(&mut self, sync: u32) -> &mut (String, u32) {
        let place = self.memory.syncs[sync as usize];
        self.syncs[sync as usize]
            .get_or_insert_with(|| (self.memory.objects.sync(place.object, place.offset), 0))
    }

    #[inline]
    fn survey(&mut self, step: Step, purpose: Purpose, extent: Extent) {
        let spot = self.memory.spot(extent.object, extent.offset);
        let (size, event) = (extent.size.max(1), self.builder.len() as u32);
        (self.memory.survey).add_use(step.site, purpose, spot, size, event);
    }

    /// Gives the sync's number in the survey.
    fn survey_sync(&mut self, step: Step, purpose: Purpose, sync: u32) -> u32 {
        let place = self.memory.syncs[sync as usize];
        self.survey(step, purpose, place);
        let spot = self.memory.spot(place.object, place.offset);
        *self.surveyed[sync as usize]
            .get_or_insert_with(|| self.memory.survey.add_sync(spot, step.site, purpose))
    }

    fn name_lock(&mut self, step: Step) -> u32 {
        let sync = step.target;
        let surveyed = self.survey_sync(step, Purpose::Lock, sync);
        self.memory.survey.uses.lock_syncs.push(surveyed);
        let name = self.sync(sync).0.clone();
        *self.locks[sync as usize].insert(self.builder.add_name(Space::Lock, &name))
    }

    fn name_hidden(&mut self, step: Step) -> u32 {
        let number = step.target as usize;
        let surveyed = match self.steps.hidden[number] {
            Hidden::Value { sync } => Some(self.survey_sync(step, Purpose::Signal, sync)),
            Hidden::Unseen { sync } | Hidden::Holder { sync, .. } => {
                Some(self.survey_sync(step, Purpose::Lock, sync))
            }
            Hidden::End { .. } | Hidden::Overwrite { .. } => None,
        };
        self.memory.survey.uses.model_syncs.push(surveyed);
        let thread_name =
            |this: &Self, thread: u32| this.memory.objects.threads[thread as usize].clone();
        let name = match self.steps.hidden[number] {
            Hidden::Value { sync } => format!("{}#value", self.sync(sync).0),
            Hidden::Unseen { sync } => format!("{}#library", self.sync(sync).0),
            Hidden::Holder { sync, thread } => {
                let holder = thread_name(self, thread);
                format!("{}#held-by-{holder}", self.sync(sync).0)
            }
            Hidden::Overwrite { usage } => format!("writes-{usage}#value"),
            Hidden::End { thread } => format!("{}#end", thread_name(self, thread)),
        };
        *self.hidden[number].insert(self.builder.add_name(Space::Variable, &name))
    }

    fn name_post(&mut self, step: Step) -> u32 {
        let number = step.target as usize;
        let sync = self.content.posts[number].sync;
        let surveyed = self.survey_sync(step, Purpose::Signal, sync);
        self.memory.survey.uses.model_syncs.push(Some(surveyed));
        let (name, count) = self.sync(sync);
        *count += 1;
        let name = format!("{name}#signal-{count}");
        *self.posts[number].insert(self.builder.add_name(Space::Variable, &name))
    }
}

/// The location of an event is the number of its site.
fn with_locations(content: &Content) -> Builder {
    let mut builder = Builder::default();
    for site in 0..content.details.sites.len() as u32 {
        builder.add_name(Space::Location, &naming::location(content, site));
    }
    builder
}

/// A trace with the threads that the steps have, and one marker for each.
pub fn markers(content: &Content, steps: &Steps) -> Builder {
    let mut builder = Builder::default();
    let location = builder.add_name(Space::Location, &naming::location(content, 0));
    let names = naming::threads(content).into_iter().zip(&steps.has_step);
    for (name, _) in names.filter(|(_, has_step)| **has_step) {
        let thread = builder.add_name(Space::Thread, &name);
        builder.push(thread, Op::Begin, NO_TARGET, location);
    }
    builder
}
