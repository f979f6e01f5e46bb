//! Picks the events that make the fixed order.

use rustc_hash::FxHashSet;

use crate::trace::formats::recorded::codec::{Definition, Event, Note, Tag};
use crate::trace::model::recording::source_names::fields;

#[derive(Default)]
pub struct FixedEvents {
    /// The syncs whose posts count.
    barriers: FxHashSet<u32>,
    /// The numbers of the posts that count, in rising order.
    posts: Vec<u32>,
    all_posts: u32,
}

impl FixedEvents {
    pub fn define(&mut self, definition: &Definition) {
        if let Definition::Note(byte, content) = definition
            && Note::from_byte(*byte) == Some(Note::Barrier)
            && let Some(([sync, is_barrier], _)) = fields(content)
        {
            match is_barrier {
                0 => self.barriers.remove(&(sync as u32)),
                _ => self.barriers.insert(sync as u32),
            };
        }
    }

    /// The event as it would be in a trace that had no others, if it counts.
    #[inline]
    pub fn pick(&mut self, event: Event) -> Option<Event> {
        match event.tag {
            Tag::Fork | Tag::Join => Some(event),
            Tag::Post => {
                let counts = self.barriers.contains(&event.target);
                self.posts.extend(counts.then_some(self.all_posts));
                self.all_posts += 1;
                counts.then_some(event)
            }
            Tag::Receive => {
                let target = self.posts.binary_search(&event.target).ok()? as u32;
                Some(Event { target, ..event })
            }
            _ => None,
        }
    }
}
