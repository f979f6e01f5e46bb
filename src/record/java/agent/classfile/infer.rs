//! Works out the types in code that has no stack map, as all code before Java 6.

use std::collections::BTreeSet;
use std::collections::btree_map::Entry;

use super::frames::Frames;
use super::opcode::JSR;
use super::{Code, Instruction, Label, Pool, Result, State, Type};

#[derive(Default)]
struct Search {
    frames: Frames,
    /// The places whose frames have changed since they were last followed.
    pending: BTreeSet<Label>,
}

impl Search {
    fn reach(&mut self, label: Label, state: &State) -> Result<()> {
        let has_changed = match self.frames.entry(label) {
            Entry::Occupied(known) => known.into_mut().join(state)?,
            Entry::Vacant(place) => {
                place.insert(state.clone());
                true
            }
        };
        self.pending.extend(has_changed.then_some(label));
        Ok(())
    }
}

impl Code {
    /// Code that cannot be reached gets no frame.
    pub(super) fn infer_frames(&self, pool: &Pool) -> Result<Frames> {
        let targets = BTreeSet::from_iter(self.targets());
        let mut search = Search::default();
        search.reach(Label(0), &self.entry)?;
        while let Some(start) = search.pending.pop_first() {
            let mut state = search.frames[&start].clone();
            let first = self.position(start).unwrap_or(self.instructions.len());
            for (here, instruction) in &self.instructions[first..] {
                if *here != start && targets.contains(here) {
                    search.reach(*here, &state)?;
                    break;
                }
                for handler in (self.handlers.iter()).filter(|it| (it.start..it.end).contains(here))
                {
                    search.reach(handler.target, &state.on_exception())?;
                }
                state.step(instruction, *here, &self.class, pool)?;
                // A subroutine gets its return address, and is taken to leave the types alone.
                let address = matches!(instruction, Instruction::Jump(JSR, _)).then_some(Type::Top);
                let height = state.stack.len();
                state.stack.extend(address);
                (instruction.targets()).try_for_each(|it| search.reach(it, &state))?;
                state.stack.truncate(height);
                if !instruction.falls_through() {
                    break;
                }
            }
        }
        Ok(search.frames)
    }
}

impl State {
    pub(super) fn on_exception(&self) -> Self {
        Self {
            locals: self.locals.clone(),
            stack: vec![Type::object("java/lang/Throwable")],
        }
    }
}
