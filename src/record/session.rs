//! The temporary folder that holds the runtime and the raw logs.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::Ordering::SeqCst;
use std::{env, fs, io};

use anyhow::{Context, ensure};
use tempfile::TempDir;

use super::protocol::RUNTIME_FILE;
use super::protocol::shared_file::{self, SharedFile};
use super::protocol::wire::{self, FOLDER_VARIABLE, OVER_LIMIT, THREADED_VARIABLE};

const RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.so"));
const ALIAS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/alias.so"));
const PLACEHOLDER: [u8; 40] = [b'@'; 40];

/// What programs call the sanitizer's library, besides `libtsan.so.2`, which is the runtime's name.
const ALIASES: [&str; 3] = [
    "libtsan.so.0",
    "libclang_rt.tsan-x86_64.so",
    "libclang_rt.tsan.so",
];

/// The folder goes when this is dropped.
pub struct Session {
    folder: TempDir,
    pub header: SharedFile<wire::Session>,
}

impl Session {
    /// The logs may take `limit` bytes.
    pub fn create(limit: u64) -> anyhow::Result<Self> {
        let parent = std::path::absolute(env::temp_dir())?;
        let advice = "set TMPDIR to another folder";
        // LD_PRELOAD has no way to quote these, and the runtime builds paths in a fixed buffer.
        let fits = |path: &str| !path.contains([' ', ':', '$']) && path.len() < 400;
        ensure!(
            parent.to_str().is_some_and(fits),
            "the recorder cannot be loaded from {}; {advice}",
            parent.display()
        );
        Self::fill(&parent, limit).with_context(|| {
            format!(
                "cannot put the recorder into {} ({advice})",
                parent.display()
            )
        })
    }

    fn fill(parent: &Path, limit: u64) -> io::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("racelens-")
            .tempdir_in(parent)?;
        let write = |name: &str, content: &[u8]| fs::write(folder.path().join(name), content);
        write(RUNTIME_FILE, RUNTIME)?;
        let at = memchr::memmem::find(ALIAS, &PLACEHOLDER).expect("build.rs names the alias");
        for name in ALIASES {
            let mut library = ALIAS.to_vec();
            library[at..at + PLACEHOLDER.len()].fill(0);
            library[at..at + name.len()].copy_from_slice(name.as_bytes());
            write(name, &library)?;
        }
        write("session", &[0; size_of::<wire::Session>()])?;
        let path = folder.path().join("session");
        let header = SharedFile::<wire::Session>::open(&path)?.ok_or(io::ErrorKind::NotFound)?;
        header.room.store(limit.min(i64::MAX as u64), SeqCst);
        write("programs", &[])?;

        // Where the loader cannot map it, the real sanitizer would run and record nothing.
        let runtime = fs::File::open(folder.path().join(RUNTIME_FILE))?;
        // SAFETY: the mapping is dropped unread.
        #[allow(unsafe_code)]
        unsafe { memmap2::MmapOptions::new().map_exec(&runtime) }?;
        Ok(Self { folder, header })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// While the result is open, the programs know that the launcher is worth waiting for.
    pub fn lock(&self) -> io::Result<fs::File> {
        let file = fs::File::open(self.path().join("session"))?;
        shared_file::lock(&file).map(|()| file)
    }

    /// Makes a command and its children load the runtime.
    pub fn prepare(&self, command: &mut Command) {
        let ours = [RUNTIME_FILE].into_iter().chain(ALIASES);
        let ours = ours.map(|name| self.path().join(name).into_os_string());
        let libraries: Vec<OsString> = ours.chain(env::var_os("LD_PRELOAD")).collect();
        command.env("LD_PRELOAD", libraries.join(OsStr::new(":")));
        command.env(OsStr::from_bytes(FOLDER_VARIABLE.to_bytes()), self.path());
        // Otherwise GLib reuses small blocks of its own unseen, and they pass for the same object.
        if env::var_os("G_SLICE").is_none() {
            command.env("G_SLICE", "always-malloc");
        }
    }

    /// Makes a command and its children load a runtime that records nothing, while the result lives.
    /// Under the real sanitizer, a build's own programs could fail for their races, or not start.
    /// Those that are instrumented and start a thread add their paths to `list`, which must exist.
    pub fn without_recording(
        command: &mut Command,
        list: Option<&Path>,
    ) -> anyhow::Result<Option<Self>> {
        let variable = OsStr::from_bytes(FOLDER_VARIABLE.to_bytes());
        let is_loaded = env::var_os(variable).is_some();
        let session = (!is_loaded).then(|| Self::create(0)).transpose()?;
        session.iter().for_each(|it| it.prepare(command));
        command.env_remove(variable);
        if let Some(list) = list {
            command.env(OsStr::from_bytes(THREADED_VARIABLE.to_bytes()), list);
        }
        Ok(session)
    }

    /// Counts bytes of a trace against the limit. False if they are too many.
    pub fn take_room(&self, bytes: u64) -> bool {
        let fits = self.header.room.fetch_sub(bytes, SeqCst) as i64 >= bytes as i64;
        if !fits {
            (self
                .header
                .failure
                .compare_exchange(0, OVER_LIMIT, SeqCst, SeqCst))
            .ok();
        }
        fits
    }

    /// Why a recording stopped early, if one did.
    pub fn failure(&self) -> Option<String> {
        match self.header.failure.load(SeqCst) {
            0 => None,
            OVER_LIMIT => Some("its log reached the size limit, which --max-size raises".into()),
            errno => Some(format!(
                "its log could not grow in {} (TMPDIR): {}",
                self.path().parent().unwrap_or(self.path()).display(),
                io::Error::from_raw_os_error(errno as i32)
            )),
        }
    }
}
