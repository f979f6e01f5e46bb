//! Merges the logs of a JVM by their stamps, and writes what matters in them as a trace.

mod classes;
mod filter;
mod guesses;
mod locks;
mod memory;
mod names;
mod stacks;
mod stamped;
mod streams;
mod threads;

use std::fs::File;
use std::io;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::logs::Logs;
use super::program::Program;
use super::protocol::event::{Action, Event};
use super::sharing::Sharing;
use crate::record::merge::{At, Channel, Draft, Ending, Facts, LEVEL, Out, Summary};
use crate::trace::recorded::{
    ADDRESSES, Class, Definition, JVM_MODULE, Note, Object, Tag, Visitor, Writer,
};
use locks::Lock;
use stacks::{Node, Stacks};
use stamped::Stamped;
use streams::Stream;
use threads::Thread;

struct Translator<'a> {
    program: &'a Program,
    sharing: Sharing,
    out: Out,
    stacks: Stacks<'a>,
    next_address: u64,
    threads: Vec<Thread>,
    /// By id.
    thread_numbers: FxHashMap<u32, u32>,
    /// The ids of the threads whose logs have ended.
    ended: FxHashSet<u32>,
    /// The same, in order.
    endings: Vec<u32>,
    /// The threads that have done anything since one last followed them all.
    active: Vec<u32>,
    locks: FxHashMap<u32, Lock>,
    stamped: FxHashMap<u32, Stamped>,
    /// By what is posted to them, and their number or id.
    channels: FxHashMap<(Topic, u32), Channel>,
    syncs: FxHashMap<Topic, u32>,
    last_initialiser: u64,
    /// Whether the collector has found any reference to clear.
    has_collected: bool,
}

/// What a post is about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Topic {
    Initialiser,
    Interrupt,
    Notification,
    Stamp,
    Transfer,
    Order,
}

pub fn translate(
    logs: &Logs,
    program: &Program,
    sharing: Sharing,
    root: &Path,
    file: File,
) -> io::Result<Draft> {
    let mut out = Writer::new(file, LEVEL);
    out.define(&Definition::Root(root.to_string_lossy().into()));
    out.define(&Definition::Language);
    out.note(Note::Module, &[], JVM_MODULE.as_bytes());
    let mut translator = Translator {
        program,
        sharing,
        out,
        stacks: Stacks::new(program),
        next_address: 1,
        threads: Vec::new(),
        thread_numbers: FxHashMap::default(),
        ended: FxHashSet::default(),
        endings: Vec::new(),
        active: Vec::new(),
        locks: FxHashMap::default(),
        stamped: FxHashMap::default(),
        channels: FxHashMap::default(),
        syncs: FxHashMap::default(),
        last_initialiser: 0,
        has_collected: false,
    };
    translator.merge(logs)?;
    translator.note_blocked_threads();
    let (out, accesses) = (translator.out, translator.sharing.accesses);
    Ok(Draft {
        accesses,
        // Only shared memory is left, so shrinking it would not pay.
        other_records: accesses,
        file: out.finish()?,
        facts: Facts {
            modules: Vec::new(),
            has_exited: true,
            options: Vec::new(),
        },
        ending: Ending {
            gaps: program.gaps.clone(),
            ..Ending::default()
        },
        summary: Summary {
            program: program.name.clone().into(),
            threads: translator.threads.len(),
            accesses,
            complete: true,
            whole: None,
            warnings: Vec::new(),
        },
    })
}

impl Translator<'_> {
    fn node(&mut self, stream: &mut Stream, event: Event) -> Node {
        (self.stacks).node(&mut self.out, &mut stream.calls, event)
    }

    /// Who is about to add a record, and where.
    fn at(&mut self, stream: &mut Stream, event: Event) -> At {
        let (thread, site) = (self.thread(stream), self.node(stream, event).site);
        At { thread, site }
    }

    /// Gives the first address of a new block.
    fn block(&mut self, name: String, size: u64) -> u64 {
        let start = self.next_address;
        self.next_address += size;
        let object = Object {
            class: Class::Other,
            name,
            origin: 0,
            size,
            shared: false,
        };
        self.out.block(&object, start);
        start
    }

    fn new_sync(&mut self, name: String) -> u32 {
        let address = self.block(name, 1);
        self.out.sync(ADDRESSES, address)
    }

    fn sync(&mut self, topic: Topic) -> u32 {
        self.syncs.get(&topic).copied().unwrap_or_else(|| {
            let name = match topic {
                Topic::Initialiser => "class initialisation",
                Topic::Interrupt => "interrupt",
                Topic::Notification => "notification",
                Topic::Stamp => "StampedLock",
                Topic::Transfer => "I/O",
                Topic::Order => "JVM",
            };
            let sync = self.new_sync(name.into());
            *self.syncs.entry(topic).or_insert(sync)
        })
    }

    fn post(&mut self, at: At, topic: Topic, key: u32) {
        let sync = self.sync(topic);
        let post = self.out.post(at.thread, at.site, sync);
        (self.channels.entry((topic, key)).or_default()).add(at.thread, post);
    }

    fn collect(&mut self, stream: &mut Stream, event: Event, topic: Topic) {
        if self.channels.contains_key(&(topic, event.target)) {
            let at = self.at(stream, event);
            (self.channels.entry((topic, event.target)).or_default()).collect(&mut self.out, at);
        }
    }

    fn act(&mut self, stream: &mut Stream, event: Event) {
        let site = self.program.sites[event.site()];
        if let Some(action) = site.action.filter(|_| !stream.untied.is_empty()) {
            self.initialiser_acts(stream, event.target, action);
        }
        if site
            .action
            .is_some_and(|it| !it.is_local() && !it.is_on_stamped_lock())
        {
            self.interrupt_guesses(stream);
        }
        let topic = match site.action {
            None => return,
            Some(action) if action.is_on_stamped_lock() => {
                return self.on_stamped_lock(stream, event, action);
            }
            Some(action) if action.is_on_lock() => return self.on_lock(stream, event, action),
            Some(Action::Interrupt) => Topic::Interrupt,
            Some(Action::Send) => Topic::Transfer,
            Some(Action::Notify)
                if self
                    .channels
                    .contains_key(&(Topic::Notification, event.target)) =>
            {
                Topic::Notification
            }
            Some(Action::Receive) => return self.collect(stream, event, Topic::Transfer),
            Some(Action::Interrupted) => {
                self.collect(stream, event, Topic::Interrupt);
                if event.target == stream.id && stream.thread.is_some() {
                    let at = self.at(stream, event);
                    self.end_wait(at);
                }
                return;
            }
            Some(Action::Fence) => {
                let at = self.at(stream, event);
                return self.out.act(at.thread, Tag::Fence, at.site, site.detail);
            }
            Some(Action::Initialised) => return self.end_initialiser(stream, event),
            Some(Action::Freeze) => return self.freeze(stream, event),
            Some(Action::Clone) => return self.read_all_fields(stream, event),
            Some(action) => return self.on_thread(stream, event, action),
        };
        let at = self.at(stream, event);
        self.post(at, topic, event.target);
    }
}
