//! The source lines that a text report quotes, and why some cannot be quoted.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::report::model::words::{printable, short};
use crate::report::model::{Analysis, Step};
use crate::source::{Access, Resolver, SourceText, access_span, is_as_recorded};
use crate::trace::{Place, locations_path};
use crate::workspace::Workspace;

/// One line to quote, with the part to underline.
pub(super) struct Quote {
    /// Printable.
    pub path: String,
    /// From 1.
    pub line: usize,
    /// Printable but for tabs.
    pub text: String,
    pub span: Range<usize>,
    /// Whether the file has changed since the recording, so that this may be another line.
    pub is_stale: bool,
}

impl Quote {
    fn new(path: &str, line: usize, text: &str, span: Range<usize>) -> Self {
        let escape = |part: &str| Vec::from_iter(part.split('\t').map(printable)).join("\t");
        let [before, within, after] =
            [0..span.start, span.clone(), span.end..text.len()].map(|part| escape(&text[part]));
        Self {
            path: printable(path).into_owned(),
            line,
            span: before.len()..before.len() + within.len(),
            text: before + &within + &after,
            is_stale: false,
        }
    }

    /// The access as its trace file has it. `None` if that file is binary or compressed.
    pub fn of_trace(analysis: &Analysis, step: &Step) -> Option<Self> {
        let line = step.trace_line? as usize;
        let before = format!("{}|", short(&step.thread));
        let access = format!(
            "{}({})",
            analysis.trace.spelling(step.event),
            short(&step.target)
        );
        let text = format!("{before}{access}|{}", step.location);
        let span = before.len()..before.len() + access.len();
        let path = analysis.path.to_string_lossy();
        Some(Self::new(&path, line, &text, span))
    }
}

/// Finds and keeps the files that the races name.
pub struct Sources {
    resolver: Resolver,
    /// Files below this folder are named relative to it.
    here: PathBuf,
    /// By trace and recorded name: the local file, or why there is none.
    files: HashMap<(PathBuf, String), Result<PathBuf, String>>,
    texts: HashMap<PathBuf, Result<SourceText, String>>,
    /// Each reason why a racing line was not quoted.
    pub(super) notes: BTreeSet<String>,
}

impl Sources {
    pub fn new(workspace: &Workspace, here: &Path) -> Self {
        Self {
            resolver: Resolver::new(workspace.root(), workspace.paths().to_vec()),
            here: here.to_owned(),
            files: HashMap::new(),
            texts: HashMap::new(),
            notes: BTreeSet::new(),
        }
    }

    /// Like [`Step::label`], with the file's local name.
    pub(super) fn label(&mut self, analysis: &Analysis, step: &Step) -> String {
        let local = step.place.as_ref().and_then(|place| {
            let file = self.file(analysis, place).ok()?;
            Some(format!("{}:{}", short(&self.name(&file)), place.line))
        });
        local.unwrap_or_else(|| step.label())
    }

    /// The raw source line of any step, or nothing.
    pub(super) fn code(&mut self, analysis: &Analysis, step: &Step) -> String {
        let code = step.place.as_ref().and_then(|place| {
            let file = self.file(analysis, place).ok()?;
            Some(
                self.text(file)
                    .ok()?
                    .line(place.line as usize - 1)?
                    .to_owned(),
            )
        });
        code.unwrap_or_default()
    }

    /// The source line of an access. If there is none, the reason joins [`Self::notes`].
    pub(super) fn quote(&mut self, analysis: &Analysis, step: &Step) -> Option<Quote> {
        let quote = match &step.place {
            Some(place) => self.quote_place(analysis, step, place),
            None if analysis.trace.recorded().is_some() => {
                Err("an access has no source line; compile with -g".into())
            }
            None => Err(format!(
                "{} has locations that name no source line; \
                 map them in {}, one `ID file:line` a line",
                analysis.path.display(),
                locations_path(&analysis.path).display()
            )),
        };
        quote
            .map_err(|why| self.notes.insert(printable(&why).into_owned()))
            .ok()
    }

    fn quote_place(
        &mut self,
        analysis: &Analysis,
        step: &Step,
        place: &Place,
    ) -> Result<Quote, String> {
        let file = self.file(analysis, place)?;
        let name = self.name(&file);
        let is_stale = is_as_recorded(&analysis.trace, &place.file, &file) == Some(false);
        if is_stale {
            let note = format!("{name} has changed since the recording, so its lines may be wrong");
            self.notes.insert(printable(&note).into_owned());
        }
        let text = self.text(file)?;
        let line = text.line(place.line as usize - 1);
        let line = line.filter(|line| !line.trim().is_empty()).ok_or_else(|| {
            format!("{name} has no code on a racing line; it may have changed since the recording")
        })?;
        let access = Access {
            name: &step.name,
            column: place.column,
            writes: step.op.writes(),
        };
        let span = access_span(line, access);
        let quote = Quote::new(&name, place.line as usize, line, span);
        Ok(Quote { is_stale, ..quote })
    }

    fn text(&mut self, file: PathBuf) -> Result<&SourceText, String> {
        let name = self.name(&file);
        let text = self.texts.entry(file).or_insert_with_key(|file| {
            SourceText::read(file).map_err(|error| format!("cannot read {name}: {error}"))
        });
        text.as_ref().map_err(String::clone)
    }

    fn file(&mut self, analysis: &Analysis, place: &Place) -> Result<PathBuf, String> {
        let key = (analysis.path.clone(), place.file.clone());
        let file = self.files.entry(key).or_insert_with(|| {
            let file = self.resolver.resolve(&place.file, &analysis.path);
            file.map_err(|why| {
                let name = short(&place.file);
                format!("{name} {why}; [paths] in racelens.toml can say where it is")
            })
        });
        file.clone()
    }

    fn name(&self, file: &Path) -> String {
        let name = file.strip_prefix(&self.here).unwrap_or(file);
        name.to_string_lossy().into_owned()
    }
}
