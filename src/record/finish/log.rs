//! Reads the words of one stream.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use memmap2::Mmap;

use crate::record::wire::{LIVE_BYTES, StreamHeader};

const HEADER: usize = size_of::<StreamHeader>();

/// The committed words of a stream: those in the file's tail, then those of the live buffer.
pub struct Log {
    spilled: Option<Mmap>,
    spilled_bytes: usize,
    live: Vec<u8>,
}

impl Log {
    /// A file that was never completed is an empty log.
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut log = Self {
            spilled: None,
            spilled_bytes: 0,
            live: Vec::new(),
        };
        let file = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(log),
            file => file?,
        };
        if file.metadata()?.len() < LIVE_BYTES as u64 {
            return Ok(log);
        }
        // A process that outlives the recording may be emptying its buffer one last time.
        loop {
            let [spilled, committed] = header(&file)?;
            let live = (committed.saturating_sub(spilled)).min(LIVE_BYTES - HEADER);
            log.live.resize(live, 0);
            file.read_exact_at(&mut log.live, HEADER as u64)?;
            log.spilled_bytes = spilled;
            if header(&file)?[0] == spilled {
                break;
            }
        }
        if log.spilled_bytes > 0 {
            // SAFETY: the folder is private, and the runtime never changes what it has spilled.
            #[allow(unsafe_code)]
            let map = unsafe { Mmap::map(&file) }?;
            if map.len() < LIVE_BYTES.saturating_add(log.spilled_bytes) {
                return Err(io::Error::other("the program overwrote its log"));
            }
            log.spilled = Some(map);
        }
        Ok(log)
    }

    /// No record spans the two parts.
    pub fn parts(&self) -> [&[[u8; 4]]; 2] {
        let spilled = self.spilled.as_ref();
        let spilled = spilled.map_or(&[][..], |map| &map[LIVE_BYTES..][..self.spilled_bytes]);
        [spilled, &self.live].map(|bytes| bytes.as_chunks().0)
    }
}

/// The two counts, in bytes.
fn header(file: &File) -> io::Result<[usize; 2]> {
    let mut words = [[0; 8]; 2];
    file.read_exact_at(words.as_flattened_mut(), 0)?;
    Ok(words.map(|count| usize::from_le_bytes(count).saturating_mul(4)))
}
