//! Writes the STD that RAPID reads: six operations, integer locations, and no spaces in names.

use std::io::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::export::write_record;
use super::stream::incomplete;
use crate::trace::model::{Event, Op, Space, Trace, quote, stack};

/// A trace that RAPID's STD can express.
pub struct Rapid<'a> {
    trace: &'a Trace,
    /// By location: the integer that stands for it.
    numbers: Vec<u32>,
    /// Each integer that stands for a `file:line[:column]`.
    places: Vec<(u32, &'a [u8])>,
    /// By variable: whether a repair or a wait made it. Its name is then borrowed from a lock or
    /// condition, and needs a suffix to be unique.
    is_added: Vec<bool>,
    /// How many records are atomic accesses.
    pub atomics: usize,
}

impl<'a> Rapid<'a> {
    /// The error says what the format cannot express, and where.
    pub fn new(trace: &'a Trace) -> Result<Self, (u64, String)> {
        let mut is_added = vec![false; trace.variable_count()];
        let (mut is_atomic, mut atomics) = (vec![None; trace.variable_count()], 0);
        for event in trace.events() {
            let refuse = |what: &str| {
                let name = quote(trace.target_name(event.id).as_bytes());
                let cause = format!("RAPID's format cannot express {what} {name}");
                Err((trace.file_line(event.id), cause))
            };
            if event.op.is_shared() {
                return refuse("shared locks (racq and rrel), such as");
            }
            if !event.op.is_access() {
                continue;
            }
            let (variable, atomic) = (event.variable().index(), event.op.is_atomic());
            if *is_atomic[variable].get_or_insert(atomic) != atomic {
                return refuse("both atomic and plain accesses to one variable, such as");
            }
            let is_record = !trace.is_added(event.id) && trace.special_word(event.id).is_none();
            is_added[variable] = !is_record;
            atomics += usize::from(atomic && is_record);
        }
        let (numbers, places) = number_locations(trace);
        Ok(Self {
            trace,
            numbers,
            places,
            is_added,
            atomics,
        })
    }

    /// Whether races can be placed in the source only with [`Self::write_locations`].
    pub fn has_places(&self) -> bool {
        !self.places.is_empty()
    }

    /// Also says if the trace may hide races. RAPID's parser allows no comment in the trace itself.
    pub fn write_locations(&self, out: &mut impl Write) -> io::Result<()> {
        incomplete::write(
            &[self.trace.gaps(), &self.trace.notes.doubts()].concat(),
            out,
        )?;
        self.places.iter().try_for_each(|(number, place)| {
            write!(out, "{number} ")?;
            out.write_all(place)?;
            out.write_all(b"\n")
        })
    }

    /// Writes the events, including those that repairs and waits added, but no markers.
    pub fn write_trace(&self, out: &mut impl Write) -> io::Result<()> {
        let mut events = self.trace.events().filter(|event| !event.op.is_marker());
        events.try_for_each(|event| self.write_event(event, out))
    }

    fn write_event(&self, event: Event, out: &mut impl Write) -> io::Result<()> {
        let thread = escaped(self.trace.thread_bytes(event.id));
        let mut target = escaped(self.trace.resolved_target(event.id).unwrap_or_default());
        let location = self.numbers[self.trace.locations[event.id.index()] as usize].to_string();
        let mut write = |op: Op, target: &[u8]| {
            write_record(
                out,
                &thread,
                op.spelling(),
                Some(target),
                location.as_bytes(),
            )
        };
        if !event.op.is_atomic() {
            return write(event.op, &target);
        }
        // Under a lock of their own, accesses observe each other as atomics do, and never race.
        if self.is_added[event.variable().index()] {
            write!(target, "%order{}", event.target)?;
        }
        let lock = [&target[..], b"%lock"].concat();
        write(Op::Acquire, &lock)?;
        if event.op.reads() {
            write(Op::Read, &target)?;
        }
        if event.op.writes() {
            write(Op::Write, &target)?;
        }
        write(Op::Release, &lock)
    }
}

/// A location that is an integer keeps it. The others get the lowest that are free.
fn number_locations(trace: &Trace) -> (Vec<u32>, Vec<(u32, &[u8])>) {
    let names = &trace.names[Space::Location as usize];
    let integer = |name: &[u8]| {
        let number: i32 = str::from_utf8(name).ok()?.parse().ok()?;
        let number = u32::try_from(number).ok()?;
        (number.to_string().as_bytes() == name).then_some(number)
    };
    let taken = FxHashSet::from_iter(names.iter().map(stack::own).filter_map(integer));
    let mut free = (0..).filter(|number| !taken.contains(number));
    let (mut known, mut places) = (FxHashMap::default(), Vec::new());
    let numbers = (0..).zip(names.iter()).map(|(id, name)| {
        let source = trace.places.source(id, name);
        let (own, key) = match (integer(name), source) {
            (None, Some(source)) => (None, source),
            _ => (integer(stack::own(name)), stack::own(name)),
        };
        *known.entry(key).or_insert_with(|| {
            let number = own.or_else(|| free.next()).unwrap_or_default();
            places.extend(source.map(|source| (number, source)));
            number
        })
    });
    (numbers.collect(), places)
}

/// Percent-encodes `%` and the bytes that RAPID's parser does not allow in a name.
fn escaped(name: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(name.len());
    for &byte in name {
        match byte {
            ..=b' ' | b'|' | b'%' => text.extend(format!("%{byte:02X}").bytes()),
            _ => text.push(byte),
        }
    }
    text
}
