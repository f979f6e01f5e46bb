//! Class initialisation. Each use of a class follows its initialiser, and so all that the thread
//! which ran it had done before.
//!
//! Most initialisers only fill their own statics with new objects. Any thread could have run such
//! a one, at any time, so it orders nothing, and what it wrote counts as there from the start. An
//! initialiser is *tied* to its thread once it does more, and so are those around it and in it.

use super::{Stream, Topic, Translator};
use crate::record::java::protocol::event::{Action, Event};
use crate::record::merge::At;

impl Translator<'_> {
    /// Whether an access of an untied initialiser belongs in the trace.
    #[cold]
    pub(super) fn initialiser_accesses(&self, stream: &mut Stream, event: Event) -> bool {
        if stream.untied.owns(self.program, event) {
            return false;
        }
        if self.sharing.changed.contains(event.target) {
            stream.tied += stream.untied.clear();
        }
        true
    }

    #[cold]
    pub(super) fn initialiser_acts(&self, stream: &mut Stream, id: u32, action: Action) {
        let is_alone = match action {
            Action::Fence | Action::Freeze | Action::Initialised => true,
            Action::Clone => !self.sharing.changed.contains(id),
            _ if action.is_on_lock() => {
                stream.untied.has_made(id) || !self.sharing.locked.contains(id)
            }
            _ => false,
        };
        if !is_alone {
            stream.tied += stream.untied.clear();
        }
    }

    pub(super) fn end_initialiser(&mut self, stream: &mut Stream, event: Event) {
        if !stream.untied.end() {
            stream.tied = stream.tied.saturating_sub(1);
            let at = self.at(stream, event);
            self.post(at, Topic::Initialiser, event.target);
            self.last_initialiser = self.out.last_post();
        }
    }

    /// The thread follows the tied initialisers of a class and of its ancestors.
    pub(super) fn use_class(&mut self, stream: &mut Stream, class: u32) {
        let (program, last) = (self.program, self.last_initialiser);
        if program.classes[class].is_jdk
            || stream.used.insert(class, last) == Some(last) && stream.untied.is_empty()
        {
            return;
        }
        let key = (Topic::Initialiser, class);
        if self.channels.contains_key(&key) {
            stream.tied += stream.untied.clear();
            let at = At::nowhere(self.thread(stream));
            (self.channels.entry(key).or_default()).collect(&mut self.out, at);
        }
        (program.classes[class].parents.iter()).for_each(|&it| self.use_class(stream, it));
    }
}
