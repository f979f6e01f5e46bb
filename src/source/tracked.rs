//! A source file as recorded, and where its accesses are now.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::edits::LineMap;
use super::outline::{IGNORE, Outline};
use super::snapshot::{Baseline, Stamp};
use super::{Access, SourceText, access_span};

/// How far a recorded position can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Freshness {
    Current,
    /// The file was changed after the recording, in ways that are not known.
    FileChanged,
    LineChanged,
}

/// One source file of one trace.
#[derive(Debug)]
pub(crate) struct Tracked {
    path: PathBuf,
    baseline: Arc<Baseline>,
    outline: OnceLock<Outline>,
    latest: Mutex<Option<Arc<Revision>>>,
}

/// The file's text at one moment, compared with the recorded text.
#[derive(Debug)]
pub(crate) struct Revision {
    baseline: Arc<Baseline>,
    text: Arc<SourceText>,
    /// `None` for the text of an editor's buffer.
    stamp: Option<Stamp>,
    map: LineMap,
    /// Whether more than white space differs from the recorded text.
    pub(crate) is_edited: bool,
    outline: OnceLock<Outline>,
}

/// An access in the current text.
#[derive(Debug)]
pub(crate) struct Spot<'a> {
    /// Counted from 0.
    pub(crate) index: usize,
    pub(crate) line: &'a str,
    pub(crate) span: Range<usize>,
    pub(crate) freshness: Freshness,
}

impl Tracked {
    pub(crate) fn new(path: PathBuf, baseline: Baseline) -> Self {
        Self {
            path,
            baseline: Arc::new(baseline),
            outline: OnceLock::new(),
            latest: Mutex::new(None),
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The outline of the text as it was recorded.
    pub(crate) fn outline(&self) -> &Outline {
        (self.outline).get_or_init(|| Outline::new(&self.path, &self.baseline.text))
    }

    /// The file as it is in `buffer`, or else on disk. `None` if it can no longer be read.
    pub(crate) fn revision(&self, buffer: Option<Arc<SourceText>>) -> Option<Arc<Revision>> {
        let stamp = match buffer {
            Some(_) => None,
            None => Some(Stamp::of(&self.path)?),
        };
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let still_holds = |latest: &&Arc<Revision>| match &buffer {
            Some(text) => Arc::ptr_eq(text, &latest.text),
            None => latest.stamp == stamp,
        };
        if let Some(latest) = latest.as_ref().filter(still_holds) {
            return Some(latest.clone());
        }
        let text = buffer.or_else(|| SourceText::read(&self.path).ok().map(Arc::new))?;
        let map = LineMap::between(&self.baseline.text, &text);
        // Only ASCII counts, because the editor may have decoded the rest in another way.
        let [was, is] = [&self.baseline.text, &*text].map(|it| it.as_str().bytes());
        let revision = Revision {
            map,
            is_edited: !(was.filter(u8::is_ascii_graphic)).eq(is.filter(u8::is_ascii_graphic)),
            baseline: self.baseline.clone(),
            text,
            stamp,
            outline: OnceLock::new(),
        };
        Some(latest.insert(Arc::new(revision)).clone())
    }
}

impl Revision {
    /// As [`Outline::ignore_reason`], for the file at `path` as it is now.
    pub(crate) fn ignore_reason(&self, path: &Path, index: usize) -> Option<&str> {
        self.text.line(index).filter(|line| line.contains(IGNORE))?;
        let outline = self.outline.get_or_init(|| Outline::new(path, &self.text));
        outline.ignore_reason(index)
    }

    /// Finds the access that was recorded on `line`, counted from 1.
    pub(crate) fn find(&self, line: u32, access: Access<'_>) -> Spot<'_> {
        let recorded_index = (line as usize).saturating_sub(1);
        let recorded = &self.baseline.text;
        let followed = self.map.follow(recorded, &self.text, recorded_index);
        let line = self.text.line(followed.index).unwrap_or_default();
        let was = recorded.line(recorded_index).unwrap_or_default();
        let span = if was.trim() == line.trim() {
            let span = access_span(was, access);
            let indent = |text: &str| text.trim_end().len() - text.trim().len();
            span.start - indent(was) + indent(line)..span.end - indent(was) + indent(line)
        } else {
            let column = None;
            access_span(line, Access { column, ..access })
        };
        let freshness = match (followed.changed, self.baseline.exact) {
            (true, _) => Freshness::LineChanged,
            (false, false) => Freshness::FileChanged,
            (false, true) => Freshness::Current,
        };
        Spot {
            index: followed.index,
            line,
            span,
            freshness,
        }
    }
}
