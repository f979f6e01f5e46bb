//! The files of this JVM's recording, and its end if they cannot grow.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::jvm::Jvmti;
use crate::protocol::definition::{self, Tag};
use crate::protocol::{FOLDER_PREFIX, Header};
use crate::wire::{OVER_LIMIT, Session};
use crate::{hooks, sys};

static RECORDING: OnceLock<Recording> = OnceLock::new();

pub struct Recording {
    pub jvmti: Jvmti,
    session: &'static Session,
    pub header: &'static Header,
    /// The address of the tables that [`hooks`] lays out.
    pub tables: usize,
    definitions: Mutex<File>,
    chunks: Mutex<File>,
    pub buffers: File,
}

pub fn recording() -> &'static Recording {
    RECORDING
        .get()
        .expect("the agent listens only once it records")
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn errno(error: &io::Error) -> u64 {
    const EIO: i32 = 5;
    error.raw_os_error().unwrap_or(EIO) as u64
}

impl Recording {
    pub fn begin(folder: &Path, jvmti: Jvmti) -> Option<&'static Self> {
        let file = (File::options().read(true).write(true)).open(folder.join("session"));
        let address = sys::map_file(&file.ok()?, 0, size_of::<Session>()).ok()?;
        // SAFETY: the launcher wrote a `Session` there, which has only atomic fields.
        let session = unsafe { &*(address as *const Session) };
        if session.failure.load(SeqCst) != 0 {
            return None;
        }
        let recording = Self::create(folder, jvmti, session);
        let recording = recording.inspect_err(|it| session.failure.store(errno(it), SeqCst));
        Some(RECORDING.get_or_init({
            let recording = recording.ok()?;
            || recording
        }))
    }

    fn create(parent: &Path, jvmti: Jvmti, session: &'static Session) -> io::Result<Self> {
        let mut number = 0;
        let folder = loop {
            let folder = parent.join(format!("{FOLDER_PREFIX}{number}"));
            match fs::create_dir(&folder) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                result => break result.map(|()| folder)?,
            }
        };
        let create = |name| File::create_new(folder.join(name));
        let header = sys::map_file(&create("header")?, 0, size_of::<Header>())?;
        Ok(Self {
            jvmti,
            session,
            // SAFETY: the mapping is aligned and lasts, and zeroes are a valid `Header`.
            header: unsafe { &*(header as *const Header) },
            tables: sys::map_private(hooks::TABLE_BYTES)?,
            chunks: create("chunks")?.into(),
            buffers: create("buffers")?,
            definitions: create("definitions")?.into(),
        })
    }

    pub fn is_stopped(&self) -> bool {
        self.header.stop.load(SeqCst) != 0
    }

    fn stop(&self, failure: u64) {
        _ = (self.session.failure).compare_exchange(0, failure, SeqCst, SeqCst);
        self.header.end();
    }

    /// Ends the recording because the run has too many of something.
    pub fn outgrow(&self, what: &str) {
        if !self.is_stopped() {
            let warning = format!(
                "the recording ends early, because the run has too many {what}; record a shorter run"
            );
            self.define(Tag::Gap, &[], &warning);
            self.header.end();
        }
    }

    pub fn refuse_jvm(&self) {
        self.define(
            Tag::Refusal,
            &[],
            "its JVM is not HotSpot, which racelens needs",
        );
    }

    /// Runs work that takes so many bytes of disk, or ends the recording.
    pub fn grow<T>(&self, bytes: usize, work: impl FnOnce() -> io::Result<T>) -> Option<T> {
        if self.is_stopped() {
            return None;
        }
        if (self.session.room.fetch_sub(bytes as u64, SeqCst) as i64) < bytes as i64 {
            self.stop(OVER_LIMIT);
            return None;
        }
        work().inspect_err(|it| self.stop(errno(it))).ok()
    }

    pub fn add_chunk(&self, bytes: &[u8]) -> Option<()> {
        let mut file = locked(&self.chunks);
        self.grow(bytes.len(), || file.write_all(bytes))
    }

    pub fn add_definitions(&self, bytes: &[u8]) {
        let mut file = locked(&self.definitions);
        self.grow(bytes.len(), || file.write_all(bytes));
    }

    pub fn define(&self, tag: Tag, numbers: &[u32], text: &str) {
        let mut bytes = Vec::new();
        definition::write(&mut bytes, tag, numbers, text);
        self.add_definitions(&bytes);
    }
}
