//! Fields and elements. Each takes one byte of the trace's addresses.

use super::stacks::Node;
use super::{Stream, Translator};
use crate::record::java::program::Field;
use crate::record::java::protocol::FIRST_ID;
use crate::record::java::protocol::definition::flag;
use crate::record::java::protocol::event::{Event, Op, order};
use crate::record::java::sharing::Place;
use crate::record::java::trust::Standing;
use crate::record::merge::At;
use crate::trace::recorded::{Access, Kind, Span, Visitor};

/// A thread that has so many has left constructors by exceptions.
const MOST_FINALS: usize = 256;

/// A final field that refers to other memory. What that memory held when the constructor ended is
/// safe to read through the field, so a write of it releases and a read acquires.
pub struct Final {
    id: u32,
    address: u64,
    /// Its thread's count when it was set.
    publications: u64,
}

/// An access as the program has made it.
#[derive(Clone, Copy)]
struct Mode {
    writes: bool,
    reads: bool,
    order: u32,
}

impl Mode {
    fn at_least(self, order: u32) -> Self {
        let order = if self.order == order::PLAIN {
            order
        } else {
            self.order
        };
        Self { order, ..self }
    }

    fn ordering(self) -> Self {
        self.at_least(if self.writes {
            order::RELEASE
        } else {
            order::ACQUIRE
        })
    }
}

const READ: Mode = Mode {
    writes: false,
    reads: true,
    order: order::PLAIN,
};

impl Translator<'_> {
    #[inline]
    pub(super) fn access(&mut self, stream: &mut Stream, event: Event, count: u32) {
        let (op, detail) = (event.op(), self.program.sites[event.site()].detail);
        let (place, order) = match op {
            Op::Read | Op::Write => (Place::Field(detail), order::PLAIN),
            Op::VolatileRead | Op::VolatileWrite => (Place::Field(detail), order::VOLATILE),
            Op::Load | Op::Store => (Place::Elements, order::PLAIN),
            _ => (self.sharing.place(self.program, event), detail),
        };
        let mode = Mode {
            writes: !matches!(op, Op::Read | Op::VolatileRead | Op::Load | Op::RawRead),
            reads: !matches!(op, Op::Write | Op::VolatileWrite | Op::Store | Op::RawWrite),
            order,
        };
        if !stream.guesses.is_empty() {
            stream.guesses.reach(event.depth() + 1);
            if mode.writes {
                self.interrupt_guesses(stream);
            } else if order == order::PLAIN && !self.guess_reads(stream, event) {
                return;
            }
        }
        if !stream.untied.is_empty() && !self.initialiser_accesses(stream, event) {
            return;
        }
        match place {
            Place::Field(field) => self.field(stream, event, field, mode),
            Place::Elements => self.elements(stream, event, count, mode),
            Place::Unknown => {}
        }
    }

    pub(super) fn read_all_fields(&mut self, stream: &mut Stream, event: Event) {
        let (program, id) = (self.program, event.target);
        if stream.untied.has_made(id) {
            return;
        }
        let class = self.sharing.classes.get(&id).copied().unwrap_or_default();
        (program.fields_of(id, class)).for_each(|it| self.field(stream, event, it.1, READ));
    }

    fn field(&mut self, stream: &mut Stream, event: Event, number: u32, mode: Mode) {
        let (field, key) = (&self.program.fields[number], (event.target, number));
        let Some(variable) = self.sharing.variables.get(&key) else {
            return;
        };
        let mut address = variable.address;
        if address == 0 {
            let (call, node) = (variable.caller, self.node(stream, event));
            address = self.block(self.field_name(field, call, node), 1);
            self.sharing.variables.entry(key).or_default().address = address;
        }
        let mode = match field.is(flag::FINAL) {
            true => self.final_field(stream, event, key, mode),
            false => Some(mode),
        };
        if let Some(mode) = mode {
            let (thread, node) = (self.thread(stream), self.node(stream, event));
            let mode = self.trusted(field, node, mode);
            let site = node.site;
            self.write(At { thread, site }, Span::at(address, 1), mode);
        }
    }

    fn trusted(&self, field: &Field, node: Node, mode: Mode) -> Mode {
        let is_jdk = self.program.classes[field.class].is_jdk;
        match field.standing {
            // Such as `point.x`, or a protected field in a subclass.
            _ if is_jdk && node.is_outside_jdk => mode,
            Standing::Publishing => mode.ordering(),
            Standing::Cache => mode.at_least(order::RELAXED),
            Standing::Checked if is_jdk && node.is_sealed => mode.ordering(),
            // A plain access through a `VarHandle` is meant to meet the volatile ones.
            Standing::Checked if field.is(flag::VOLATILE) => mode.at_least(order::RELAXED),
            Standing::Checked => mode,
        }
    }

    /// A final field is like any other only if its object gets to another thread before it is set.
    fn final_field(
        &mut self,
        stream: &mut Stream,
        event: Event,
        key: (u32, u32),
        mode: Mode,
    ) -> Option<Mode> {
        let variable = self.sharing.variables.get_mut(&key)?;
        if mode.writes {
            let is_seen = variable.early_reader.is_some_and(|it| it != stream.id);
            variable.is_frozen = !is_seen && !stream.calls.of(event).has_forked;
        } else if variable.early_reader.is_none_or(|it| it == stream.id) && !variable.is_frozen {
            variable.early_reader = Some(stream.id);
        }
        if !variable.is_frozen {
            return Some(mode);
        }
        if !self.program.fields[key.1].is(flag::REFERENCE) {
            return None;
        }
        if event.op() == Op::Write {
            let (address, thread) = (variable.address, self.thread(stream));
            let thread = &mut self.threads[thread as usize];
            if thread.finals.len() == MOST_FINALS {
                thread.finals.remove(0);
            }
            thread.finals.push(Final {
                id: key.0,
                address,
                publications: thread.publications,
            });
        }
        Some(mode.ordering())
    }

    /// The fields release again, unless the object may have escaped meanwhile.
    pub(super) fn freeze(&mut self, stream: &mut Stream, event: Event) {
        let Some(thread) = stream.thread.map(|it| &mut self.threads[it as usize]) else {
            return;
        };
        let publications = thread.publications;
        for field in Vec::from_iter(thread.finals.extract_if(.., |it| it.id == event.target)) {
            if field.publications == publications {
                let (writes, reads, at) = (true, false, self.at(stream, event));
                self.write(
                    at,
                    Span::at(field.address, 1),
                    Mode {
                        writes,
                        reads,
                        ..READ
                    }
                    .ordering(),
                );
            }
        }
    }

    fn elements(&mut self, stream: &mut Stream, event: Event, count: u32, mode: Mode) {
        let Some(&array) = self.sharing.arrays.get(&event.target) else {
            return;
        };
        let (start, end) = (
            event.index.max(array.start),
            event.index.saturating_add(count).min(array.end),
        );
        if start >= end {
            return;
        }
        let (thread, node) = (self.thread(stream), self.node(stream, event));
        let mut address = array.address;
        if address == 0 {
            address = self.block(self.array_name(&array, event, node), array.end.into());
            (self.sharing.arrays.entry(event.target)).and_modify(|it| it.address = address);
        }
        // Nothing shows when memory outside the heap is freed and used again.
        let is_trusted = node.trusts_elements || event.target < FIRST_ID;
        let (span, site) = (
            Span::at(address + u64::from(start), (end - start).into()),
            node.site,
        );
        self.write(
            At { thread, site },
            span,
            if is_trusted { mode.ordering() } else { mode },
        );
    }

    #[inline]
    fn write(&mut self, at: At, span: Span, mode: Mode) {
        let kind = match (mode.order, mode.writes, mode.reads) {
            (order::PLAIN, false, _) => Kind::Read,
            (order::PLAIN, true, _) => Kind::Write,
            (_, false, _) => Kind::AtomicRead,
            (_, true, false) => Kind::AtomicWrite,
            (_, true, true) => Kind::AtomicUpdate,
        };
        if mode.writes && mode.order == order::VOLATILE {
            self.threads[at.thread as usize].publications += 1;
        }
        let (site, order) = (at.site, mode.order as u8);
        self.out.access(
            at.thread,
            Access {
                span,
                site,
                kind,
                order,
            },
        );
    }
}
