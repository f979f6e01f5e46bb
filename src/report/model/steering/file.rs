//! The file beside a trace that keeps what came of steering its program.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use flate2::CrcWriter;
use serde::{Deserialize, Serialize};

use super::{Crash, Outcome, Subject};
use crate::report::model::words::write_escaped;

/// The newest version of the file's format that this build reads.
const VERSION: u32 = 1;

/// The outcomes for one recording.
#[derive(Clone, Debug, Default)]
pub struct Outcomes {
    path: PathBuf,
    stored: Stored,
}

/// Why the file cannot be used. Its text says what the user can do.
#[derive(Debug, thiserror::Error)]
#[error("the outcomes of `racelens confirm` are not shown, since {} {fault}", path.display())]
pub struct OutcomesError {
    path: PathBuf,
    fault: Fault,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("is damaged: {0}; confirm again, or delete it")]
    Damaged(#[from] serde_json::Error),
    #[error("is version {0}, and this racelens reads version {VERSION}; upgrade racelens")]
    Version(u32),
}

/// Read first and alone, so that a newer file is refused for its version and not for its shape.
#[derive(Deserialize)]
struct Header {
    version: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Stored {
    version: u32,
    recording: Recording,
    outcomes: Vec<Known>,
    crashes: Vec<Crash>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Known {
    subject: Subject,
    #[serde(flatten)]
    outcome: Outcome,
}

/// Tells one recording from the next by its content, which survives a copy to another machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Recording {
    bytes: u64,
    crc32: u32,
}

impl Recording {
    fn of(trace: &Path) -> io::Result<Self> {
        let mut sum = CrcWriter::new(io::sink());
        let bytes = io::copy(&mut open_regular(trace)?, &mut sum)?;
        let crc32 = sum.crc().sum();
        Ok(Self { bytes, crc32 })
    }
}

/// Refuses a pipe or a device, which might never end.
fn open_regular(path: &Path) -> io::Result<File> {
    match fs::metadata(path)?.is_file() {
        true => File::open(path),
        false => Err(io::Error::other("it is not a regular file")),
    }
}

impl Outcomes {
    /// `.app.trace.outcomes.json` for `app.trace`. It is hidden, so that a shell's `*` does not
    /// pass it to `check` as a trace.
    pub fn path(trace: &Path) -> PathBuf {
        let mut name = OsString::from(".");
        name.extend([
            trace.file_name().unwrap_or_default(),
            ".outcomes.json".as_ref(),
        ]);
        trace.with_file_name(name)
    }

    /// The outcomes to show. There are none if the file is missing or is about another recording.
    pub fn read(trace: &Path) -> Result<Self, OutcomesError> {
        let path = Self::path(trace);
        match Stored::read(&path) {
            Ok(stored) => {
                let stored = stored.filter(|it| Recording::of(trace).ok() == Some(it.recording));
                let stored = stored.unwrap_or_default();
                Ok(Self { path, stored })
            }
            Err(fault) => Err(OutcomesError { path, fault }),
        }
    }

    /// The outcomes to add to. They are tied to the trace as it is now, so call this before the
    /// program runs. Saving replaces a file that cannot be used.
    pub fn open(trace: &Path) -> io::Result<Self> {
        let (path, recording) = (Self::path(trace), Recording::of(trace)?);
        let earlier = Stored::read(&path).ok().flatten();
        let stored = Stored {
            version: VERSION,
            recording,
            ..(earlier.filter(|it| it.recording == recording)).unwrap_or_default()
        };
        Ok(Self { path, stored })
    }

    /// Removes the outcomes of a trace that is being replaced, perhaps by the very same bytes.
    pub fn forget(trace: &Path) -> io::Result<()> {
        match fs::remove_file(Self::path(trace)) {
            Err(error) if is_absent(&error) => Ok(()),
            result => result,
        }
    }

    pub fn of(&self, subject: &Subject) -> Option<&Outcome> {
        let mut known = self.stored.outcomes.iter();
        Some(&known.find(|it| it.subject == *subject)?.outcome)
    }

    pub fn crashes(&self) -> &[Crash] {
        &self.stored.crashes
    }

    /// The crashes of runs that were steered towards `subject`.
    pub(in crate::report) fn crashes_of(&self, subject: &Subject) -> Vec<Crash> {
        let own = |it: &&Crash| it.subject.as_ref() == Some(subject);
        self.crashes().iter().filter(own).cloned().collect()
    }

    /// What has happened once stays confirmed, whatever later runs do.
    pub fn set(&mut self, subject: Subject, outcome: Outcome) {
        let all = &mut self.stored.outcomes;
        match all.iter_mut().find(|it| it.subject == subject) {
            Some(known) if known.outcome.is_confirmed() => {}
            Some(known) => known.outcome = outcome,
            None => all.push(Known { subject, outcome }),
        }
    }

    /// The same crash is kept once.
    pub fn add_crash(&mut self, crash: Crash) {
        if !self.stored.crashes.contains(&crash) {
            self.stored.crashes.push(crash);
        }
    }

    /// Replaces the file at a stroke. The outcomes must have come from [`Self::open`].
    pub fn save(&self) -> io::Result<()> {
        debug_assert_eq!(self.stored.version, VERSION);
        let folder = self.path.parent().filter(|it| !it.as_os_str().is_empty());
        // A temporary file is private by default, and this one should be as readable as its trace.
        let create = |path: &Path| File::create_new(path);
        let mut file = tempfile::Builder::new().make_in(folder.unwrap_or(".".as_ref()), create)?;
        let mut text = Vec::new();
        write_escaped(&mut text, &serde_json::to_string_pretty(&self.stored)?)?;
        file.write_all(&text)?;
        file.persist(&self.path)?;
        Ok(())
    }
}

impl Stored {
    fn read(path: &Path) -> Result<Option<Self>, Fault> {
        let text = match open_regular(path) {
            Err(error) if is_absent(&error) => return Ok(None),
            file => io::read_to_string(file?)?,
        };
        let text = text.trim_start_matches('\u{feff}');
        match serde_json::from_str::<Header>(text)?.version {
            VERSION => Ok(Some(serde_json::from_str(text)?)),
            other => Err(Fault::Version(other)),
        }
    }
}

/// A trace's name may be so long that no file can have the name of its outcomes.
fn is_absent(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::InvalidFilename
    )
}

#[cfg(test)]
mod tests {
    use super::super::{Steerer, SubjectKind};
    use super::*;

    #[test]
    fn saved_outcomes_last_as_long_as_their_recording() {
        let folder = tempfile::tempdir().unwrap();
        let trace = folder.path().join("app.trace");
        let subject = Subject {
            kind: SubjectKind::Race,
            lines: vec!["a.c:1".into()],
        };
        let confirmed = Outcome::Confirmed {
            by: Steerer::Confirm,
        };
        let missed = Outcome::NotReproduced {
            runs: 1,
            threads: Vec::new(),
            reason: None,
        };
        let save = |outcome: &Outcome| {
            let mut outcomes = Outcomes::open(&trace).unwrap();
            outcomes.set(subject.clone(), outcome.clone());
            outcomes.save().unwrap();
        };
        let shown = || Outcomes::read(&trace).unwrap().of(&subject).cloned();

        fs::write(&trace, "first").unwrap();
        fs::write(Outcomes::path(&trace), "{").unwrap();
        for outcome in [&missed, &confirmed, &missed] {
            save(outcome);
        }
        assert_eq!(shown(), Some(confirmed));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);

        fs::write(&trace, "other").unwrap();
        assert_eq!(shown(), None);
        save(&missed);
        assert_eq!(shown(), Some(missed));
        Outcomes::forget(&trace).unwrap();
        assert_eq!(shown(), None);
    }
}
