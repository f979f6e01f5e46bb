//! Gives a recorded event its current position, in the client's terms.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tower_lsp::lsp_types::{Location, Range, Url};

use crate::lsp::analysis::Site;
use crate::lsp::editor::protocol::Place;
use crate::lsp::editor::{Buffers, Editor, Line};
use crate::report::{printable, short};
use crate::source::{Freshness, Revision, Tracked, Unresolved};

/// How much of a broken file is searched for the faulty line, to learn its length.
const SEARCH_BYTES: u64 = 1 << 20;
/// The end column for a line whose length is not known. Clients clamp it to the line's end.
const LONG_LINE: u32 = 1000;

pub struct Located {
    pub path: PathBuf,
    pub place: Place,
    /// False if there is no source and the trace is binary or compressed. `place` is then the empty
    /// range at the start of the trace, which stands for the whole file.
    pub has_line: bool,
    pub freshness: Freshness,
    /// The source line without its indentation, or nothing.
    pub code: String,
    /// Why a recorded file is not shown: "util.c was not found in the workspace".
    pub unresolved: Option<String>,
    /// The reason in a comment that suppresses the line's races.
    pub ignored: Option<String>,
}

impl Located {
    pub fn range(&self) -> Range {
        self.place.location.range
    }

    pub fn line(&self) -> Line {
        (self.path.clone(), self.range().start.line)
    }
}

/// The shortest ending of each file's path that tells it from the others.
pub struct FileNames(HashMap<PathBuf, PathBuf>);

impl FileNames {
    pub fn new(paths: &BTreeSet<&Path>) -> Self {
        let mut namesakes: HashMap<_, Vec<&Path>> = HashMap::new();
        for &path in paths {
            namesakes.entry(path.file_name()).or_default().push(path);
        }
        let shortest = |path: &Path| {
            let parts = Vec::from_iter(path);
            let mut endings = (0..parts.len())
                .rev()
                .map(|at| PathBuf::from_iter(&parts[at..]));
            let others = namesakes[&path.file_name()]
                .iter()
                .filter(|&&it| it != path);
            let unique = endings.find(|ending| !others.clone().any(|it| it.ends_with(ending)));
            (path.to_owned(), unique.unwrap_or_else(|| path.to_owned()))
        };
        Self(paths.iter().copied().map(shortest).collect())
    }

    fn of<'a>(&'a self, path: &'a Path) -> &'a Path {
        let name = path.file_name().map_or(path, Path::new);
        self.0.get(path).map_or(name, PathBuf::as_path)
    }
}

/// Finds current positions. It remembers each file as it first saw it, so make a new one for each
/// view or request.
pub struct Locator<'a> {
    editor: &'a Editor,
    /// The open documents that its positions refer to.
    pub buffers: Arc<Buffers>,
    names: Arc<FileNames>,
    revisions: RefCell<HashMap<*const Tracked, Option<Arc<Revision>>>>,
    uris: RefCell<HashMap<PathBuf, Url>>,
}

impl<'a> Locator<'a> {
    pub fn new(editor: &'a Editor, names: Arc<FileNames>) -> Self {
        Self {
            editor,
            buffers: editor.documents.buffers(),
            names,
            revisions: RefCell::default(),
            uris: RefCell::default(),
        }
    }

    pub fn uri(&self, path: &Path) -> Url {
        if let Some(buffer) = self.buffers.leading(path) {
            return buffer.uri.clone();
        }
        let mut uris = self.uris.borrow_mut();
        let uri = uris.entry(path.to_owned());
        uri.or_insert_with(|| self.editor.documents.uri_to_open(path))
            .clone()
    }

    pub fn folder_uri(&self, root: &Path) -> Url {
        self.editor.documents.folder_uri(root)
    }

    /// The access in its source file, or else the event's own line in the trace, if that has lines.
    pub fn locate(&self, site: &Site) -> Located {
        let (Some(place), Some(file)) = (&site.step.place, &site.file) else {
            return self.in_trace(site, None);
        };
        let found = file.as_ref().map_err(Clone::clone).and_then(|file| {
            let revision = self.revision(file).ok_or(Unresolved::Missing)?;
            Ok((file.path(), revision))
        });
        let (path, revision) = match found {
            Ok(found) => found,
            Err(why) => return self.in_trace(site, Some(format!("{} {why}", short(&place.file)))),
        };
        let spot = revision.find(place.line, site.access());
        let encoding = self.editor.abilities().encoding;
        let range = encoding.range(spot.index, spot.line, spot.span);
        let label = format!("{}:{}", self.names.of(path).display(), spot.index + 1);
        Located {
            path: path.to_owned(),
            place: Place {
                label: printable(&label).into(),
                location: Location::new(self.uri(path), range),
                in_source: true,
            },
            has_line: true,
            // A fix seldom touches the racing line itself.
            freshness: match revision.is_edited {
                true => spot.freshness.max(Freshness::FileChanged),
                false => spot.freshness,
            },
            code: spot.line.trim().to_owned(),
            unresolved: None,
            ignored: revision.ignore_reason(path, spot.index).map(str::to_owned),
        }
    }

    fn in_trace(&self, site: &Site, unresolved: Option<String>) -> Located {
        let text = &site.trace_text;
        let encoding = self.editor.abilities().encoding;
        let index = site
            .step
            .trace_line
            .map(|line| line.saturating_sub(1) as usize);
        let range = index.map(|index| encoding.range(index, text, 0..text.len()));
        Located {
            path: site.trace.to_path_buf(),
            place: Place {
                label: site.step.label(),
                location: Location::new(self.uri(&site.trace), range.unwrap_or_default()),
                in_source: false,
            },
            has_line: range.is_some(),
            freshness: Freshness::Current,
            code: String::new(),
            ignored: None,
            unresolved: unresolved.map(|why| printable(&why).into()),
        }
    }

    fn revision(&self, file: &Arc<Tracked>) -> Option<Arc<Revision>> {
        let mut revisions = self.revisions.borrow_mut();
        let buffer = self.buffers.leading(file.path());
        let read = || file.revision(buffer.map(|it| it.text.clone()));
        let revision = revisions.entry(Arc::as_ptr(file)).or_insert_with(read);
        revision.clone()
    }

    /// All of `line`, counted from 1, of a file that may be huge.
    pub fn whole_line(&self, path: &Path, line: u64) -> Location {
        let index = line.saturating_sub(1) as usize;
        let file = std::fs::File::open(path).ok().filter(|_| path.is_file());
        let lines = file.map(|file| BufReader::new(file.take(SEARCH_BYTES)).split(b'\n'));
        let bytes = lines.and_then(|mut lines| lines.nth(index)?.ok());
        let text = String::from_utf8_lossy(bytes.as_deref().unwrap_or_default());
        let encoding = self.editor.abilities().encoding;
        let mut range = encoding.range(index, &text, 0..text.trim_end().len());
        if bytes.is_none() {
            range.end.character = LONG_LINE;
        }
        Location::new(self.uri(path), range)
    }
}
