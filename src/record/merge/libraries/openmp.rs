//! The order that OpenMP promises among the threads of a team and among tasks.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::record::merge::output::{At, Out};
use crate::record::merge::signals::Channel;
use crate::record::protocol::library::Step;
use crate::trace::recorded::Tag;

/// Posts that several tasks add to or wait for.
#[derive(Clone, Default)]
struct Posts(Rc<RefCell<Channel>>);

impl Posts {
    fn add(&self, at: At, post: u64) {
        self.0.borrow_mut().add(at.thread, post);
    }

    fn collect(&self, out: &mut Out, at: At) {
        self.0.borrow_mut().collect(out, at);
    }
}

/// The time up to a team's next barrier, which also waits for the tasks that were created in it.
#[derive(Default)]
struct Phase {
    arrivals: Posts,
    /// The post by which the first thread to leave lets the others go, and the next phase.
    end: RefCell<Option<(u64, Rc<Phase>)>>,
}

/// What a task inherits from the one that creates it.
#[derive(Clone, Default)]
struct Team {
    ends: Posts,
    ordered: Posts,
    phase: Rc<Phase>,
    /// The task groups that are open, innermost last.
    groups: Vec<Posts>,
}

/// The sibling tasks that depend on one address. Those that may run together form a set.
#[derive(Default)]
struct Dependence {
    kind: Option<Step>,
    previous: Posts,
    current: Posts,
}

#[derive(Clone, Default)]
struct Task {
    /// 0 for an implicit task.
    id: u64,
    is_loop: bool,
    team: Team,
    /// Who created or last suspended it, and the post of that.
    start: Option<(u32, u64)>,
    follows: Vec<Posts>,
    precedes: Vec<Posts>,
    children: Posts,
    dependences: Rc<RefCell<FxHashMap<u64, Dependence>>>,
}

#[derive(Default)]
struct Thread {
    /// The tasks that it has begun, innermost last. The first is its initial task.
    running: Vec<Task>,
    last_created: u64,
}

#[derive(Default)]
pub struct OpenMp {
    threads: FxHashMap<u32, Thread>,
    /// By region: the model of its implicit tasks.
    regions: FxHashMap<u64, Task>,
    /// The tasks that no thread is running.
    waiting: FxHashMap<u64, Task>,
    /// An event does not tell its task, so every wait for tasks follows these.
    fulfilled: Posts,
}

impl Task {
    /// One more of the tasks that this stands for.
    fn instance(&self) -> Self {
        Self {
            children: Posts::default(),
            dependences: Rc::default(),
            ..self.clone()
        }
    }

    fn begin(&self, out: &mut Out, at: At) {
        if let Some((_, post)) = self.start.filter(|it| it.0 != at.thread) {
            out.receive(at.thread, Tag::Receive, at.site, post);
        }
        self.follows.iter().for_each(|it| it.collect(out, at));
    }

    fn end(&self, at: At, post: u64) {
        let team = [&self.team.ends, &self.team.phase.arrivals];
        (self.precedes.iter().chain(team)).for_each(|it| it.add(at, post));
    }

    fn depend(&mut self, parent: &Self, kind: Step, address: u64) {
        let mut all = parent.dependences.borrow_mut();
        let dependence = all.entry(address).or_default();
        if dependence.kind.replace(kind) != Some(kind) || kind == Step::DependOut {
            dependence.previous = std::mem::take(&mut dependence.current);
        }
        self.follows.push(dependence.previous.clone());
        self.precedes.push(dependence.current.clone());
        if kind == Step::DependMutex {
            self.follows.push(dependence.current.clone());
        }
    }

    fn depart(&mut self, out: &mut Out, at: At, sync: u32) {
        let phase = Rc::clone(&self.team.phase);
        let mut end = phase.end.borrow_mut();
        if let Some((gate, _)) = *end {
            out.receive(at.thread, Tag::Receive, at.site, gate);
        }
        let (_, next) = end.get_or_insert_with(|| {
            phase.arrivals.collect(out, at);
            (out.post(at.thread, at.site, sync), Rc::default())
        });
        self.team.phase = Rc::clone(next);
        self.dependences = Rc::default();
    }
}

impl Drop for Phase {
    /// A thread that never passes a barrier can hold a chain too long to drop by recursion.
    fn drop(&mut self) {
        let mut end = self.end.take();
        while let Some(phase) = end.and_then(|(_, next)| Rc::into_inner(next)) {
            end = phase.end.take();
        }
    }
}

impl OpenMp {
    pub fn step(&mut self, out: &mut Out, at: At, sync: u32, step: Step, id: u64) {
        let thread = self.threads.entry(at.thread).or_default();
        if thread.running.is_empty() {
            thread.running.push(Task::default());
        }
        let (running, created) = (&mut thread.running, thread.last_created);
        let top = running.len() - 1;
        let post = |out: &mut Out| out.post(at.thread, at.site, sync);
        if matches!(
            step,
            Step::EndRegion | Step::Depart | Step::WaitForChildren | Step::EndGroup
        ) {
            self.fulfilled.collect(out, at);
        }
        match step {
            Step::BeginRegion => {
                let start = Some((at.thread, post(out)));
                let model = Task {
                    start,
                    ..Task::default()
                };
                self.regions.insert(id, model);
            }
            Step::EnterRegion => {
                let task = self
                    .regions
                    .get(&id)
                    .map(Task::instance)
                    .unwrap_or_default();
                task.begin(out, at);
                running.push(task);
            }
            Step::LeaveRegion if top > 0 => running.remove(top).team.ends.add(at, post(out)),
            Step::EndRegion => {
                if let Some(model) = self.regions.remove(&id) {
                    model.team.ends.collect(out, at);
                }
            }
            Step::Arrive => running[top].team.phase.arrivals.add(at, post(out)),
            Step::Depart => running[top].depart(out, at, sync),
            Step::BeginOrdered => running[top].team.ordered.collect(out, at),
            Step::EndOrdered => running[top].team.ordered.add(at, post(out)),
            Step::CreateTask | Step::CreateTasks => {
                let parent = &running[top];
                let waiters = [&parent.children].into_iter();
                let task = self.waiting.entry(id).or_insert_with(|| Task {
                    id,
                    is_loop: step == Step::CreateTasks,
                    team: parent.team.clone(),
                    precedes: waiters.chain(parent.team.groups.last()).cloned().collect(),
                    ..Task::default()
                });
                task.start = Some((at.thread, post(out)));
                thread.last_created = id;
            }
            Step::DependIn | Step::DependOut | Step::DependSet | Step::DependMutex => {
                if let Some(task) = self.waiting.get_mut(&created) {
                    task.depend(&running[top], step, id);
                }
            }
            Step::RunTask => self.run(out, at, sync, id),
            Step::EndTask => {
                let task = match running.iter().rposition(|it| it.id == id && id != 0) {
                    Some(index) => Some(running.remove(index)),
                    None => self.waiting.remove(&id).inspect(|it| it.begin(out, at)),
                };
                task.inspect(|it| it.end(at, post(out)));
            }
            Step::ForgetTasks => _ = self.waiting.remove(&id),
            Step::WaitForChildren => running[top].children.collect(out, at),
            Step::BeginGroup => running[top].team.groups.push(Posts::default()),
            Step::EndGroup => _ = running[top].team.groups.pop().map(|it| it.collect(out, at)),
            Step::Fulfil => self.fulfilled.add(at, post(out)),
            _ => {}
        }
    }

    fn run(&mut self, out: &mut Out, at: At, sync: u32, id: u64) {
        let running = &mut self.threads.entry(at.thread).or_default().running;
        let task = match self.waiting.get(&id) {
            Some(task) if task.is_loop => Some(task.instance()),
            _ => self.waiting.remove(&id),
        };
        if let Some(task) = task {
            task.begin(out, at);
            if !task.follows.is_empty() {
                self.fulfilled.collect(out, at);
            }
            running.push(task);
        } else if let Some(index) = running.iter().rposition(|it| it.id == id) {
            // The tasks above it are untied, and any thread may go on with them.
            for mut task in running.drain(index + 1..) {
                task.start = Some((at.thread, out.post(at.thread, at.site, sync)));
                self.waiting.insert(task.id, task);
            }
        }
    }
}
