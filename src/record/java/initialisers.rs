//! The class initialisers that a thread is in, and the memory that is their own.

use rustc_hash::FxHashSet;

use super::program::Program;
use super::protocol::ID_BATCH;
use super::protocol::definition::flag;
use super::protocol::event::{Event, Op};

struct Initialiser {
    class: u32,
    /// The batches of the ids that it has handed out.
    batches: FxHashSet<u32>,
}

/// The innermost is the last.
#[derive(Default)]
pub struct Initialisers(Vec<Initialiser>);

impl Initialisers {
    pub fn begin(&mut self, class: u32) {
        let batches = FxHashSet::default();
        self.0.push(Initialiser { class, batches });
    }

    /// False if there is none.
    pub fn end(&mut self) -> bool {
        self.0.pop().is_some()
    }

    /// Gives how many there were.
    pub fn clear(&mut self) -> usize {
        self.0.drain(..).count()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add_batch(&mut self, first_id: u32) {
        if let Some(innermost) = self.0.last_mut() {
            innermost.batches.insert(first_id / ID_BATCH);
        }
    }

    /// Whether the innermost has made this object.
    pub fn has_made(&self, id: u32) -> bool {
        (self.0.last()).is_some_and(|it| it.batches.contains(&(id / ID_BATCH)))
    }

    /// Whether an access is to the statics of the innermost, or to an object that it has made.
    #[inline]
    pub fn owns(&self, program: &Program, event: Event) -> bool {
        let Some(innermost) = self.0.last() else {
            return false;
        };
        let field = &program.fields[program.sites[event.site()].detail];
        match event.op() {
            Op::Read | Op::Write | Op::VolatileRead | Op::VolatileWrite
                if field.is(flag::STATIC) =>
            {
                field.class == innermost.class
            }
            _ => self.has_made(event.target),
        }
    }
}
