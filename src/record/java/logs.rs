//! Finds the events of each thread in the files of a JVM.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

use super::protocol::chunk::{self, HEAD_WORDS, Word};
use super::protocol::event::{Event, Op};
use super::protocol::{BUFFER_HEAD, Header, SEGMENT_BYTES};

#[derive(Default)]
pub struct Log {
    /// Where the words of each chunk are, and how many.
    chunks: Vec<(u64, usize)>,
    /// The number that its buffer would have had as a chunk, and the events there.
    buffer: Option<(usize, Vec<Event>)>,
}

impl Log {
    /// The chunks, and the buffer.
    pub fn parts(&self) -> usize {
        self.chunks.len() + 1
    }

    /// Whether its thread was still running at the end.
    pub fn is_cut_short(&self) -> bool {
        self.buffer.is_some()
    }
}

pub struct Logs {
    chunks: File,
    /// By number.
    pub all: BTreeMap<u32, Log>,
    /// Only the stretches before this stamp are whole.
    pub end: u32,
    /// Whether the agent has ended the recording early.
    pub was_stopped: bool,
}

impl Logs {
    pub fn open(header: &Header, buffers: &Path, chunks: File) -> io::Result<Self> {
        let mut logs = Self {
            was_stopped: header.stop.load(SeqCst) != 0,
            end: header.end() as u32,
            all: BTreeMap::new(),
            chunks,
        };
        let (mut buffers, mut segment) = (File::open(buffers)?, vec![0; SEGMENT_BYTES]);
        for _ in 0..buffers.metadata()?.len() / SEGMENT_BYTES as u64 {
            buffers.read_exact(&mut segment)?;
            logs.add_buffers(segment.as_chunks().0);
        }
        logs.add_chunks()?;
        Ok(logs)
    }

    fn add_buffers(&mut self, segment: &[Word]) {
        let size = u32::from_le_bytes(segment[0]) as usize;
        for buffer in segment.chunks_exact(size.max(BUFFER_HEAD) / 4) {
            let [log, number] = [buffer[1], buffer[2]].map(u32::from_le_bytes);
            if log != 0 {
                let events = buffer[BUFFER_HEAD / 4..].as_chunks().0.iter();
                let events = events.map(|it| chunk::from_words(*it));
                let events = events.take_while(|it| it.head != 0).collect();
                self.all.entry(log).or_default().buffer = Some((number as usize, events));
            }
        }
    }

    /// A kill may have cut the last one short. Its buffer then still has its events.
    fn add_chunks(&mut self) -> io::Result<()> {
        let (size, mut at) = (self.chunks.metadata()?.len(), 0);
        let mut head = [Word::default(); HEAD_WORDS];
        while at + size_of_val(&head) as u64 <= size {
            self.chunks.read_exact_at(head.as_flattened_mut(), at)?;
            let [log, _, words] = head.map(u32::from_le_bytes);
            let start = at + size_of_val(&head) as u64;
            at = start + 4 * u64::from(words);
            if at <= size {
                (self.all.entry(log).or_default().chunks).push((start, words as usize));
            }
        }
        Ok(())
    }

    /// Shows each event of one part of a log, with the number of elements that it is about.
    #[inline]
    pub fn read(
        &self,
        log: &Log,
        part: usize,
        words: &mut Vec<Word>,
        mut each: impl FnMut(Event, u32),
    ) -> io::Result<()> {
        let mut count = 1;
        let mut each = |event: Event| match event.is_one_of(&[Op::Count]) {
            true => count = event.target,
            false => each(event, std::mem::replace(&mut count, 1)),
        };
        if let Some(&(start, length)) = log.chunks.get(part) {
            words.resize(length, Word::default());
            self.chunks.read_exact_at(words.as_flattened_mut(), start)?;
            chunk::unpack(words, each);
        } else if let Some((_, events)) = log.buffer.as_ref().filter(|it| it.0 == part) {
            events.iter().for_each(|&event| each(event));
        }
        Ok(())
    }
}
