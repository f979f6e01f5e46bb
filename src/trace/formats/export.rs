//! Writes events as STD.

use std::io::{self, Write};

use super::stream::{attempts, incomplete};
use crate::trace::model::{EventId, Space, Trace, stack};

impl Trace {
    /// Writes the event as an STD record, spelled as in the input. An added event is written as a
    /// comment, because a reader of the output will add it again.
    pub fn write_std(&self, event: EventId, out: &mut impl Write) -> io::Result<()> {
        let (mut op, mut location) = (self.spelling(event), self.location_bytes(event));
        if self.is_added(event) {
            out.write_all(b"# implied: ")?;
            (op, location) = (self.op(event).spelling().into(), stack::own(location));
        }
        let target = self.target_bytes(event);
        write_record(out, self.thread_bytes(event), &op, target, location)
    }

    /// Writes every record in the usual spelling, with the `.locations` file applied. The result
    /// has the same event numbers, and its locks need the same repairs. If races may be hidden for
    /// a reason that the records do not show, a comment at the top says so.
    pub fn write_converted(&self, out: &mut impl Write) -> io::Result<()> {
        incomplete::write(&[self.gaps(), &self.notes.unseen_doubts()].concat(), out)?;
        let is_nested = |event| {
            self.sections()
                .held(self.thread(event), event)
                .next()
                .is_some()
        };
        let mut acquires = self.lock_events().filter(|it| it.op.acquires());
        if !self.tells_tries() && acquires.any(|it| is_nested(it.id)) {
            writeln!(out, "{}", attempts::TRIES_UNKNOWN)?;
        }
        for event in self.events().map(|event| event.id) {
            if !self.is_added(event) {
                // A thread that holds no lock is part of no deadlock.
                if let Some(attempt) = self.word(event).attempt().filter(|_| is_nested(event)) {
                    attempts::write(attempt, out)?;
                }
                let (op, target) = (self.word(event).usual(), self.resolved_target(event));
                let location = self.location_bytes(event);
                let location = match location.contains(&b'\n') {
                    true => &self.resolved_stack(location),
                    false => self.places.resolve(location),
                };
                write_record(out, self.thread_bytes(event), op, target, location)?;
            }
        }
        Ok(())
    }

    fn resolved_stack(&self, location: &[u8]) -> Vec<u8> {
        let lines = location.split(|&byte| byte == b'\n').map(|line| {
            let text = line.trim_ascii_start();
            [&line[..line.len() - text.len()], self.places.resolve(text)].concat()
        });
        Vec::from_iter(lines).join(&b'\n')
    }

    pub(super) fn thread_bytes(&self, event: EventId) -> &[u8] {
        self.names[Space::Thread as usize].get(self.thread(event).0)
    }

    /// The target, with `T122` for the `122` of a fork or join.
    pub(super) fn resolved_target(&self, event: EventId) -> Option<&[u8]> {
        let thread = self.other_thread(event);
        let thread = thread.map(|thread| self.names[Space::Thread as usize].get(thread.0));
        thread.or_else(|| self.target_bytes(event))
    }
}

pub(super) fn write_record(
    out: &mut impl Write,
    thread: &[u8],
    op: &str,
    target: Option<&[u8]>,
    location: &[u8],
) -> io::Result<()> {
    out.write_all(thread)?;
    out.write_all(b"|")?;
    out.write_all(op.as_bytes())?;
    if let Some(target) = target {
        out.write_all(b"(")?;
        out.write_all(target)?;
        out.write_all(b")")?;
    }
    out.write_all(b"|")?;
    out.write_all(location)?;
    out.write_all(b"\n")
}
