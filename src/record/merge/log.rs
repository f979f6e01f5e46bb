//! Takes the words of one stream out of its file, which a thread may still be writing.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::sync::atomic::fence;

use crate::record::protocol::shared_file::{Live, SharedFile};
use crate::record::protocol::wire::{RING_WORDS, StreamHeader, ring_parts};

/// Little-endian.
pub type Word = [u8; 4];

pub struct Log {
    path: PathBuf,
    /// `None` until the thread has made the file. It takes no stamp before that.
    live: Option<SharedFile<Live>>,
    consumed: u64,
}

impl Log {
    pub fn new(path: PathBuf) -> Self {
        let (live, consumed) = (None, 0);
        Self {
            path,
            live,
            consumed,
        }
    }

    pub fn open(&mut self) -> io::Result<()> {
        if self.live.is_none() {
            self.live = SharedFile::open(&self.path)?;
        }
        Ok(())
    }

    pub fn header(&self) -> Option<&StreamHeader> {
        self.live.as_ref().map(|live| &live.header)
    }

    /// Appends all that is committed and not yet taken, and frees its place in the ring.
    pub fn drain(&mut self, words: &mut Vec<Word>) -> io::Result<()> {
        let Some(Live {
            header,
            words: live,
        }) = self.live.as_deref()
        else {
            return Ok(());
        };
        let overwritten = || io::Error::other("the program overwrote its log");
        loop {
            let spilled = header.spilled.load(Acquire);
            if spilled.saturating_sub(self.consumed) > RING_WORDS {
                return Err(overwritten());
            }
            if spilled > self.consumed {
                let file = File::open(&self.path)?;
                for (offset, count) in ring_parts(self.consumed, spilled) {
                    let start = words.len();
                    words.resize(start + count, Word::default());
                    file.read_exact_at(words[start..].as_flattened_mut(), offset as u64)?;
                }
                self.consumed = spilled;
            }
            let (committed, start) = (header.committed.load(Acquire), words.len());
            let new = (self.consumed - spilled) as usize..committed.wrapping_sub(spilled) as usize;
            let new = live.get(new);
            words.extend(
                new.into_iter()
                    .flatten()
                    .map(|it| it.load(Relaxed).to_le_bytes()),
            );
            fence(Acquire);
            if header.spilled.load(Relaxed) == spilled {
                self.consumed += new.ok_or_else(overwritten)?.len() as u64;
                header.consumed.store(self.consumed, SeqCst);
                return Ok(());
            }
            // The thread has emptied the buffer meanwhile, so these words are in the ring now.
            words.truncate(start);
        }
    }
}
