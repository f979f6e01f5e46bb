//! Goes through the logs in the order of their stamps.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use rustc_hash::FxHashMap;

use super::guesses::Guesses;
use super::stacks::Calls;
use super::{Translator, filter};
use crate::record::java::initialisers::Initialisers;
use crate::record::java::logs::{Log, Logs};
use crate::record::java::protocol::chunk::Word;
use crate::record::java::protocol::event::{Event, Op};

/// One log, and where its thread is.
pub struct Stream<'a> {
    pub log: &'a Log,
    /// The part that is read next, and the events that remain of the last one.
    pub part: usize,
    events: std::vec::IntoIter<Event>,
    /// The id of its thread, and that thread's number in the trace once it has one.
    pub id: u32,
    pub thread: Option<u32>,
    pub calls: Calls,
    pub guesses: Guesses,
    /// By class: the last post of an initialiser when the thread last used it.
    pub used: FxHashMap<u32, u64>,
    /// The initialisers that it is in, which are all of one kind: see [`super::classes`].
    pub untied: Initialisers,
    pub tied: usize,
    /// How many initialisers it is in at the end of the part that was read last.
    pub initialisers: usize,
    /// How many of [`Translator::endings`] it has joined.
    pub endings_seen: usize,
}

impl Translator<'_> {
    pub(super) fn merge(&mut self, logs: &Logs) -> io::Result<()> {
        let starts = std::mem::take(&mut self.sharing.starts);
        let mut streams = Vec::from_iter(starts.iter().map(|(_, number)| {
            let last_checks = self.sharing.stamped.last_checks.remove(number);
            Some(Stream {
                log: &logs.all[number],
                part: 0,
                events: Vec::new().into_iter(),
                id: self
                    .program
                    .threads
                    .get(number)
                    .copied()
                    .unwrap_or_default(),
                thread: None,
                calls: Calls::default(),
                guesses: Guesses::new(last_checks.unwrap_or_default()),
                used: FxHashMap::default(),
                untied: Initialisers::default(),
                tied: 0,
                initialisers: 0,
                endings_seen: 0,
            })
        }));
        // The main thread comes first, whatever it does.
        if let Some(Some(main)) = streams.first_mut() {
            self.thread(main);
        }
        let turns = starts
            .iter()
            .enumerate()
            .map(|(index, it)| Reverse((it.0, index)));
        let (mut turns, mut words) = (BinaryHeap::from_iter(turns), Vec::new());
        while let Some(Reverse((stamp, index))) = turns.pop()
            && stamp < logs.end
            && let Some(stream) = &mut streams[index]
        {
            let limit = turns.peek().map_or(logs.end, |it| it.0.0.min(logs.end));
            match self.run(logs, stream, limit, &mut words)? {
                Some(stamp) => turns.push(Reverse((stamp, index))),
                None => {
                    self.interrupt_guesses(stream);
                    self.ended.insert(stream.id);
                    self.endings.push(stream.id);
                    streams[index] = None;
                }
            }
        }
        Ok(())
    }

    /// Translates up to a stamp that is not below the limit, and gives that. `None` at the log's end.
    fn run(
        &mut self,
        logs: &Logs,
        stream: &mut Stream,
        limit: u32,
        words: &mut Vec<Word>,
    ) -> io::Result<Option<u32>> {
        let (mut count, is_idle) = (1, self.is_idle_cleaner(stream.id));
        loop {
            let Some(event) = stream.events.next() else {
                if stream.part == stream.log.parts() {
                    return Ok(None);
                }
                stream.events =
                    filter::load(logs, stream, self.program, &mut self.sharing, words)?.into_iter();
                stream.part += 1;
                continue;
            };
            match event.op() {
                Op::Stamp if event.target >= limit => return Ok(Some(event.target)),
                Op::Stamp | Op::Class | Op::Skip => {}
                Op::Ids => stream.untied.add_batch(event.target),
                Op::Initialiser if stream.tied > 0 => stream.tied += 1,
                Op::Initialiser => stream.untied.begin(event.target),
                Op::Count => count = event.target,
                Op::Enter => {
                    stream.calls.enter(event);
                    stream.guesses.reach(event.depth());
                }
                _ if is_idle => count = 1,
                Op::Use => self.use_class(stream, event.target),
                Op::Want | Op::Act => self.act(stream, event),
                _ => self.access(stream, event, std::mem::replace(&mut count, 1)),
            }
        }
    }
}
