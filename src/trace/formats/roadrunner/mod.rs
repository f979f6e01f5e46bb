//! Reads the log of RoadRunner's `PrintTool`. Each event line becomes one STD record.
//!
//! Starts, joins, waits and notifications are logged before and after they happen, in the same
//! words. One line of each pair becomes a marker.

mod line;

use std::io::Read;
use std::path::Path;

use rustc_hash::FxHashMap;

pub(super) use line::is_event;

use crate::control::Control;
use crate::trace::build::Builder;
use crate::trace::formats::stream::{Block, Blocks, Ending, unreadable};
use crate::trace::model::{Action, EventId, Flaw, Op, ReadError, Space, ThreadId, Word, limits};
use line::{Kind, Line};

/// The location of an atomic access. The log has none, and STD needs one.
const NOWHERE: &[u8] = b"?";
/// RoadRunner reuses the id of a thread that has ended, and then logs a join of the old thread as a
/// join of -1. Such threads update this variable as they end, and such joins read it.
const REPLACED: &[u8] = b"end of a replaced thread";

pub(super) fn read(
    stream: impl Read,
    builder: Builder,
    path: &Path,
    control: &Control,
) -> Result<Builder, ReadError> {
    let (mut blocks, mut block) = (Blocks::new(stream), Block::default());
    let mut reader = Reader {
        builder,
        ..Reader::default()
    };
    while let Some(fetched) = blocks.next(&mut block) {
        control.check()?;
        fetched.map_err(unreadable(path))?;
        let (lines, mut start) = (block.lines(), 0);
        (reader.builder).make_room(memchr::memchr_iter(b'\n', lines).count(), path)?;
        for end in memchr::memchr_iter(b'\n', lines) {
            let is_open = block.ending == Ending::Open && end + 1 == lines.len();
            match reader.line(&lines[start..end]) {
                Ok(()) => start = end + 1,
                Err(_) if is_open && line::looks_like_event(&lines[start..end]) => {
                    reader.builder.cut_short(path)?
                }
                Err(cause) => {
                    return Err(ReadError::at(path, Some(reader.builder.next_line()), cause));
                }
            }
        }
        if block.ending == Ending::Cut {
            reader.builder.cut_short(path)?;
        }
    }
    Ok(reader.builder)
}

#[derive(Default)]
struct Thread {
    /// The kind, target and id of the thread's last event, if that is the first line of a pair.
    announced: Option<(Kind, Vec<u8>, EventId)>,
    /// The line that said it stopped.
    stop: Option<EventId>,
    is_joined: bool,
}

#[derive(Default)]
struct Reader {
    builder: Builder,
    /// By the number in the log.
    threads: FxHashMap<Vec<u8>, Thread>,
    has_replaced: bool,
    /// By thread: its last line about a barrier.
    barriers: FxHashMap<ThreadId, usize>,
    /// The index of the latest barrier exit whose thread has since entered a barrier again.
    overtaken: usize,
}

impl Reader {
    fn line(&mut self, text: &[u8]) -> Result<(), String> {
        if text.len() > limits::LINE {
            return Err(limits::long_line());
        }
        let Some(line) = line::split(text)? else {
            self.builder.skip_line();
            return Ok(());
        };
        let thread = ThreadId(
            self.builder
                .intern(Space::Thread, &thread_name(line.thread)),
        );
        if thread.index() >= limits::THREADS {
            return Err(limits::too_many(limits::THREADS, "threads"));
        }
        let (word, target) = self.meaning(&line, thread)?;
        let location = match word.op().is_atomic() {
            true => NOWHERE,
            false => line.location,
        };
        let target = (!target.is_empty()).then_some(&target[..]);
        (self.builder).push_named(Action::spelled(thread, word), target, location);
        Ok(())
    }

    /// The operation and target of the record for a line.
    fn meaning(&mut self, line: &Line, thread: ThreadId) -> Result<(Word, Vec<u8>), String> {
        let own = |op| (Word::of(op), line.target.to_vec());
        let hidden = |op, what: &str, name: &[u8]| (Word::of(op), [what.as_bytes(), name].concat());
        let marker = |op| (Word::of(op), Vec::new());
        let announcement = self.announcement(line);
        Ok(match line.kind {
            Kind::Join => self.join(line, announcement)?,
            _ if announcement.is_some() => marker(Op::Dummy),
            Kind::Read => own(Op::Read),
            Kind::Write => own(Op::Write),
            Kind::VolatileRead => own(Op::AtomicRead),
            Kind::VolatileWrite => own(Op::AtomicWrite),
            Kind::Acquire => own(Op::Acquire),
            Kind::Release => own(Op::Release),
            Kind::Enter => own(Op::Begin),
            Kind::Exit => own(Op::End),
            Kind::Sleep => marker(Op::Dummy),
            Kind::Stop => marker(Op::End),
            Kind::Start => {
                self.start(line.target);
                (Word::of(Op::Fork), thread_name(line.target))
            }
            Kind::Wait => (Word::WAIT, line.target.to_vec()),
            Kind::Notify if line.detail == b"true" => (Word::NOTIFY_ALL, line.target.to_vec()),
            Kind::Notify => (Word::NOTIFY, line.target.to_vec()),
            Kind::Barrier => hidden(self.barrier(line, thread), "barrier ", line.target),
            Kind::ClassInitialised => hidden(Op::AtomicWrite, "class ", line.target),
            Kind::ClassAccessed => hidden(Op::AtomicRead, "class ", line.target),
            Kind::Interrupt => hidden(Op::AtomicUpdate, "interrupt of T", line.target),
            Kind::Interrupted => hidden(Op::AtomicRead, "interrupt of T", line.thread),
        })
    }

    fn thread(&mut self, number: &[u8]) -> &mut Thread {
        if !self.threads.contains_key(number) {
            self.threads.insert(number.to_vec(), Thread::default());
        }
        self.threads.get_mut(number).expect("it was just added")
    }

    /// If the line is the second of a pair: the target and the event of the first.
    fn announcement(&mut self, line: &Line) -> Option<(Vec<u8>, EventId)> {
        let event = EventId(self.builder.len() as u32);
        let own = self.thread(line.thread);
        if let Some((kind, target, first)) = own.announced.take()
            && kind == line.kind
            && (target == line.target || line.target == b"-1")
        {
            return Some((target, first));
        }
        match line.kind {
            Kind::Start | Kind::Join | Kind::Wait | Kind::Notify => {
                own.announced = Some((line.kind, line.target.to_vec(), event));
            }
            Kind::Stop => own.stop = Some(event),
            _ => {}
        }
        None
    }

    fn start(&mut self, number: &[u8]) {
        let child = self.thread(number);
        let (stop, was_joined) = (child.stop.take(), std::mem::take(&mut child.is_joined));
        if stop.is_some() || was_joined {
            let line = self.builder.next_line();
            self.builder.notes.add(Flaw::ReusedThread, line);
        }
        if let Some(stop) = stop {
            (self.builder).replace(stop, Op::AtomicUpdate, Some(REPLACED), NOWHERE);
            self.has_replaced = true;
        }
    }

    /// Only the second line of a pair says that the thread has ended.
    fn join(
        &mut self,
        line: &Line,
        announcement: Option<(Vec<u8>, EventId)>,
    ) -> Result<(Word, Vec<u8>), String> {
        let mut number = line.target.to_vec();
        if let Some((target, first)) = announcement {
            self.builder.replace(first, Op::Dummy, None, b"");
            number = target;
        }
        if number != b"-1" {
            self.thread(&number).is_joined = true;
            Ok((Word::of(Op::Join), thread_name(&number)))
        } else if self.has_replaced {
            Ok((Word::of(Op::AtomicRead), REPLACED.to_vec()))
        } else {
            Err("the log does not say which thread is joined; run RoadRunner with -noTidGC".into())
        }
    }

    /// The operation for a barrier line. `PrintTool` gives all barriers one name, so an exit has to
    /// follow every earlier entry. That may be too much order if another thread has meanwhile left
    /// a barrier and entered the next, which is noted as a flaw.
    fn barrier(&mut self, line: &Line, thread: ThreadId) -> Op {
        let previous = self.barriers.insert(thread, self.builder.len());
        if line.detail == b"Enter" {
            self.overtaken = self.overtaken.max(previous.unwrap_or(0));
            return Op::AtomicUpdate;
        }
        if previous.is_some_and(|entry| entry < self.overtaken) {
            let line = self.builder.next_line();
            self.builder.notes.add(Flaw::BarrierRounds, line);
        }
        Op::AtomicRead
    }
}

fn thread_name(number: &[u8]) -> Vec<u8> {
    [b"T", number].concat()
}
