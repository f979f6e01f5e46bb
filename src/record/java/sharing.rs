//! Finds the memory and the locks that matter, in a first pass over the logs.
//!
//! Each object has at most one *owner*, the thread that gave it its id. What only the owner uses
//! can neither race nor order anything, and that is most of what a Java program does. Nor can an
//! object that is never written.

use std::io;

use rustc_hash::{FxHashMap, FxHashSet};

use super::initialisers::Initialisers;
use super::logs::Logs;
use super::program::Program;
use super::protocol::event::{Action, Event, Op};
use super::protocol::{FIRST_ID, ID_BATCH};
use super::stamped::StampedLocks;

/// A set of ids. The system provides its pages only when they are written.
pub struct Ids(Vec<u64>);

impl Default for Ids {
    fn default() -> Self {
        Self(vec![0; 1 << (31 - 6)])
    }
}

impl Ids {
    #[inline]
    fn insert(&mut self, id: u32) {
        if let Some(word) = self.0.get_mut(id as usize / 64) {
            *word |= 1 << (id % 64);
        }
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        (self.0.get(id as usize / 64)).is_some_and(|word| word >> (id % 64) & 1 == 1)
    }
}

/// A call from outside the JDK into it.
#[derive(Clone, Copy, Default)]
pub struct Caller {
    pub site: u32,
    /// A site in the called method, or 0.
    pub callee: u32,
}

/// A field of one object.
#[derive(Default)]
pub struct Variable {
    /// In the trace, once it has one.
    pub address: u64,
    /// What has led to its first use by another thread than its owner.
    pub caller: Caller,
    /// Of a final field: a thread that has read it before it was set.
    pub early_reader: Option<u32>,
    /// Whether it is final, and was set before another thread could look.
    pub is_frozen: bool,
}

#[derive(Clone, Copy)]
pub struct Array {
    pub address: u64,
    /// All that others than the owner have used is within these indices.
    pub start: u32,
    pub end: u32,
    /// The site that names it best.
    pub site: u32,
    /// As for a [`Variable`].
    pub caller: Caller,
    is_named: bool,
}

/// What an access through `Unsafe` is to.
pub enum Place {
    Elements,
    Field(u32),
    Unknown,
}

#[derive(Default)]
pub struct Sharing {
    /// The objects whose memory others than the owner have used, and those that they have locked
    /// or waited on.
    pub used: Ids,
    pub locked: Ids,
    /// The objects that are written by the class initialiser that has made them, and by anything else.
    initialised: FxHashSet<u32>,
    pub changed: Ids,
    /// The threads whose state has been asked for.
    pub watched: FxHashSet<u32>,
    pub stamped: StampedLocks,
    /// By id and field.
    pub variables: FxHashMap<(u32, u32), Variable>,
    pub arrays: FxHashMap<u32, Array>,
    /// By id: the id of its class, where that was logged.
    pub classes: FxHashMap<u32, u32>,
    /// Each log with its first stamp.
    pub starts: Vec<(u32, u32)>,
    /// How many accesses were logged.
    pub accesses: u64,
    /// By depth, in the log that is being read: the innermost call that was made outside the JDK.
    callers: Vec<Caller>,
}

impl Sharing {
    pub fn find(logs: &Logs, program: &Program) -> io::Result<Self> {
        let (mut sharing, mut words) = (Self::default(), Vec::new());
        let mut owners = vec![0_u32; (1 << 31) / ID_BATCH as usize];
        for (&number, log) in &logs.all {
            let (mut start, mut initialisers) = (None, Initialisers::default());
            for part in 0..log.parts() {
                logs.read(log, part, &mut words, |event, count| {
                    let (op, batch) = (event.op(), (event.target / ID_BATCH) as usize);
                    match op {
                        Op::Enter => return sharing.enter(program, event),
                        Op::Use => return,
                        Op::Stamp => return start = start.or(Some(event.target)),
                        Op::Initialiser => return initialisers.begin(event.target),
                        Op::Ids => {
                            initialisers.add_batch(event.target);
                            return owners.get_mut(batch).map_or((), |it| *it = number);
                        }
                        Op::Write
                        | Op::VolatileWrite
                        | Op::Store
                        | Op::RawWrite
                        | Op::RawUpdate => match initialisers.owns(program, event) {
                            true => _ = sharing.initialised.insert(event.target),
                            false => sharing.changed.insert(event.target),
                        },
                        Op::Act => match program.sites[event.site()].action {
                            Some(Action::Initialised) => _ = initialisers.end(),
                            Some(action) => sharing.act(event, action),
                            None => {}
                        },
                        _ => {}
                    }
                    sharing.accesses += u64::from(!matches!(op, Op::Class | Op::Want | Op::Act));
                    if owners.get(batch) != Some(&number) {
                        sharing.add(program, event, count);
                    }
                })?;
            }
            sharing.stamped.end_log(number, log.is_cut_short());
            sharing.starts.extend(start.map(|stamp| (stamp, number)));
        }
        Ok(sharing)
    }

    #[inline]
    fn act(&mut self, event: Event, action: Action) {
        self.stamped.add(event, action);
        if action == Action::State {
            self.watched.insert(event.target);
        } else if action.is_on_stamped_lock() {
            // Even if only its owner uses it, which saves the filter from following its conversions.
            self.locked.insert(event.target);
        }
    }

    #[inline]
    fn enter(&mut self, program: &Program, call: Event) {
        self.stamped.enter(call);
        let (depth, site) = (call.depth(), call.site());
        self.callers.resize(depth, Caller::default());
        self.callers.push(match program.sites[site].is_outside_jdk {
            true => Caller { site, callee: 0 },
            false => self.caller(depth.wrapping_sub(1), site),
        });
    }

    /// What has led to a site in the JDK, at this depth.
    #[inline]
    fn caller(&self, depth: usize, site: u32) -> Caller {
        let caller = self.callers.get(depth).copied().unwrap_or_default();
        let callee = if caller.callee == 0 {
            site
        } else {
            caller.callee
        };
        Caller { callee, ..caller }
    }

    /// An event of another thread than the target's owner.
    #[inline(never)]
    fn add(&mut self, program: &Program, event: Event, count: u32) {
        let (id, site) = (event.target, program.sites[event.site()]);
        match (event.op(), site.action) {
            (Op::Class, _) => _ = self.classes.insert(id, event.index),
            (Op::Read | Op::Write | Op::VolatileRead | Op::VolatileWrite, _) => {
                self.add_field(event, site.detail);
            }
            (Op::Load | Op::Store, _) => self.add_elements(program, event, count),
            (Op::RawRead | Op::RawWrite | Op::RawUpdate, _) => match self.place(program, event) {
                Place::Elements => self.add_elements(program, event, count),
                Place::Field(field) => self.add_field(event, field),
                Place::Unknown => {}
            },
            (_, Some(Action::Clone)) => {
                let class = self.classes.get(&id).copied().unwrap_or_default();
                (program.fields_of(id, class)).for_each(|it| self.add_field(event, it.1));
            }
            (_, Some(action)) if action.is_on_lock() => self.locked.insert(id),
            _ => {}
        }
    }

    fn add_field(&mut self, event: Event, field: u32) {
        self.used.insert(event.target);
        let new = Variable {
            caller: self.caller(event.depth(), event.site()),
            ..Variable::default()
        };
        self.variables.entry((event.target, field)).or_insert(new);
    }

    fn add_elements(&mut self, program: &Program, event: Event, count: u32) {
        self.used.insert(event.target);
        let (start, end, site) = (event.index, event.index.saturating_add(count), event.site());
        let caller = self.caller(event.depth(), event.site());
        let array = self.arrays.entry(event.target).or_insert(Array {
            caller,
            address: 0,
            start,
            end,
            site,
            is_named: false,
        });
        (array.start, array.end) = (array.start.min(start), array.end.max(end));
        // A field's name says more than a type's.
        if !array.is_named && (program.operands.get(&site)).is_some_and(|it| it.contains('.')) {
            (array.site, array.is_named) = (site, true);
        }
    }

    pub fn place(&self, program: &Program, event: Event) -> Place {
        let (id, class) = (event.target, self.classes.get(&event.target));
        match class.copied() {
            _ if id < FIRST_ID && class.is_none() => Place::Elements,
            Some(class) if id != class && program.class_name(class).starts_with('[') => {
                Place::Elements
            }
            Some(class) => {
                let field = program.fields_of(id, class).find(|it| it.0 == event.index);
                field.map_or(Place::Unknown, |it| Place::Field(it.1))
            }
            None => Place::Unknown,
        }
    }

    /// Whether an event with a site may matter.
    #[inline]
    pub fn keeps(&self, program: &Program, event: Event) -> bool {
        let id = event.target;
        if !matches!(event.op(), Op::Want | Op::Act) {
            return self.used.contains(id)
                && (self.changed.contains(id) || self.initialised.contains(&id));
        }
        match program.sites[event.site()].action {
            // Its target may be a condition, which is not the lock that the waiters name.
            Some(Action::Notify) => true,
            // Its target may be a thread, whose end wakes the waiters.
            Some(Action::Wait | Action::Woken) => true,
            Some(Action::Clone | Action::Freeze) => self.used.contains(id),
            Some(action) if action.is_on_lock() => self.locked.contains(id),
            _ => true,
        }
    }
}
