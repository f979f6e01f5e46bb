//! The headers that the launcher shares with running programs, and the system calls that go with them.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::Deref;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use memmap2::{MmapOptions, MmapRaw};

use super::board::Board;
use super::wire::{LIVE_WORDS, ProcessHeader, Session, StreamHeader};

/// The start of a stream's file.
#[repr(C)]
pub struct Live {
    pub header: StreamHeader,
    pub words: [AtomicU32; LIVE_WORDS],
}

/// # Safety
/// The type must consist of atomics, apart from padding that nobody writes.
pub unsafe trait Atomics: Sync {}

// SAFETY: see the definitions. The runtime stores only 0 and 1 in their booleans.
unsafe impl Atomics for Session {}
// SAFETY: as above.
unsafe impl Atomics for ProcessHeader {}
// SAFETY: as above.
unsafe impl Atomics for Live {}
// SAFETY: as above.
unsafe impl Atomics for Board {}

/// The start of a file, mapped.
pub struct SharedFile<T>(MmapRaw, PhantomData<T>);

impl<T: Atomics> SharedFile<T> {
    /// `None` if the runtime has not finished creating the file.
    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        let file = match File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?,
        };
        if file.metadata()?.len() < size_of::<T>() as u64 {
            return Ok(None);
        }
        let map = MmapOptions::new().len(size_of::<T>()).map_raw(&file)?;
        Ok(Some(Self(map, PhantomData)))
    }
}

impl<T: Atomics> Deref for SharedFile<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the mapping is aligned to a page and has this size, and atomics may be shared.
        // The file is in a private folder, and the runtime never shortens it.
        unsafe { &*self.0.as_ptr().cast() }
    }
}

/// Sleeps while the word has this value, until someone calls [`wake`] or the time is over.
pub fn wait(word: &AtomicU32, value: u32, longest: Duration) {
    let time = libc::timespec {
        tv_sec: longest.as_secs() as i64,
        tv_nsec: longest.subsec_nanos().into(),
    };
    let (word, time) = (word.as_ptr(), &raw const time);
    // SAFETY: `FUTEX_WAIT` only reads the word and the time.
    unsafe { libc::syscall(libc::SYS_futex, word, libc::FUTEX_WAIT, value, time) };
}

pub fn wake(word: &AtomicU32) {
    // SAFETY: `FUTEX_WAKE` does not touch the word.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE, i32::MAX) };
}

/// Locks the file until it is closed or this process ends.
pub fn lock(file: &File) -> io::Result<()> {
    // SAFETY: `flock` takes no pointer.
    match unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Whether no process has this id.
pub fn is_gone(id: u64) -> bool {
    // SAFETY: signal 0 is never delivered.
    let failed = unsafe { libc::kill(id as i32, 0) } != 0;
    failed && io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH)
}
