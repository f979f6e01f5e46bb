//! Reads a log a part at a time, without the events that cannot matter.

use std::io;

use super::Stream;
use crate::record::java::logs::Logs;
use crate::record::java::program::Program;
use crate::record::java::protocol::chunk::Word;
use crate::record::java::protocol::event::{Action, Event, Kept, Op};
use crate::record::java::sharing::Sharing;

#[derive(Default)]
struct Filter {
    kept: Kept,
    /// Where `kept` has the acquires of private locks under which nothing has been kept yet.
    empty_sections: Vec<usize>,
    /// The last `Class` event. One comes right before the first acquire of each lock.
    classified: Event,
}

/// The stream's next part.
pub fn load(
    logs: &Logs,
    stream: &mut Stream,
    program: &Program,
    sharing: &mut Sharing,
    words: &mut Vec<Word>,
) -> io::Result<Vec<Event>> {
    let mut filter = Filter::default();
    logs.read(stream.log, stream.part, words, |event, count| {
        if event.is_one_of(&[Op::Stamp, Op::Enter, Op::Use, Op::Class, Op::Ids]) {
            filter.add_context(sharing, event);
        } else if event.is_one_of(&[Op::Initialiser]) {
            stream.initialisers += 1;
            filter.kept.events.push(event);
        } else if stream.initialisers > 0 && !event.is_one_of(&[Op::Want]) {
            // Even an access to the thread's private memory can tie an initialiser.
            stream.initialisers -= usize::from(program.does(event, Action::Initialised));
            filter.kept.push(event, count);
            filter.empty_sections.clear();
        } else if sharing.keeps(program, event) {
            filter.kept.push(event, count);
            filter.empty_sections.clear();
        } else if event.is_one_of(&[Op::Act]) {
            // Its class is the only name of a lock that no field holds.
            if filter.classified.target == event.target
                && !program.operands.contains_key(&event.site())
            {
                let class = std::mem::take(&mut filter.classified).index;
                sharing.classes.insert(event.target, class);
            }
            filter.add_private(program.sites[event.site()].action, event);
        }
    })?;
    filter.kept.end();
    Ok(filter.kept.events)
}

impl Filter {
    #[inline]
    fn add_context(&mut self, sharing: &mut Sharing, event: Event) {
        let kept = &mut self.kept;
        match event.op() {
            Op::Stamp => kept.stamp(event),
            Op::Enter => {
                // Only the events in a buffer have not been through the agent's sieve.
                if event.target != 0 {
                    kept.events.push(Event::without_site(Op::Use, event.target));
                }
                kept.enter(event);
            }
            Op::Use | Op::Ids => kept.events.push(event),
            Op::Class if sharing.used.contains(event.target) => {
                sharing.classes.insert(event.target, event.index);
            }
            Op::Class => self.classified = event,
            _ => {}
        }
    }

    /// A lock that only its owner takes orders nothing, but a report says what each access holds.
    fn add_private(&mut self, action: Option<Action>, event: Event) {
        match (action, event.index) {
            (Some(Action::Acquire | Action::SharedAcquire), _)
            | (Some(Action::Try | Action::SharedTry), 1) => {
                self.kept.push(event, 1);
                self.empty_sections.push(self.kept.events.len() - 1);
            }
            (Some(Action::Release | Action::SharedRelease), _) => {
                let events = &mut self.kept.events;
                match (self.empty_sections).pop_if(|at| events[*at].target == event.target) {
                    Some(acquire) => events[acquire] = Event::without_site(Op::Skip, 0),
                    None => {
                        self.kept.push(event, 1);
                        self.empty_sections.clear();
                    }
                }
            }
            _ => {}
        }
    }
}
