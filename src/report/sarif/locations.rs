//! Where a step or a stack frame is, as a SARIF `physicalLocation`.

use std::path::Path;

use serde_json::{Value, json};

use super::message::message;
use crate::report::model::{Analysis, Step};
use crate::report::triage::Files;
use crate::source::{Access, access_span, real_path};
use crate::trace::Place;
use crate::workspace::Workspace;

/// The name that code-scanning services know for the folder that paths are relative to.
pub const ROOT: &str = "%SRCROOT%";

pub struct Locations<'a, 'w> {
    pub workspace: &'w Workspace,
    pub files: &'a mut Files<'w>,
    /// For GitHub: the real path that names are relative to, in place of the workspace root.
    pub repository: Option<&'a Path>,
}

impl Locations<'_, '_> {
    /// The step's source line, or else its line in the trace, or else the trace as a whole.
    pub fn of_step(&mut self, analysis: &Analysis, step: &Step, text: &str) -> Value {
        let physical = match &step.place {
            Some(place) => self.in_source(analysis, place, &step.name, step.op.writes()),
            None => self.physical(&self.trace_name(analysis), step.trace_line, None),
        };
        let message = match step.place.is_none() && step.trace_line.is_none() {
            true => message(&format!("{text} (event {})", step.number)),
            false => message(text),
        };
        json!({"physicalLocation": physical, "message": message})
    }

    /// The `physicalLocation` of a stack frame.
    pub fn of_frame(&mut self, analysis: &Analysis, place: &Place) -> Value {
        self.in_source(analysis, place, "", false)
    }

    /// Whether the step has a source line in a file that GitHub can show.
    pub fn is_in_repository(&mut self, analysis: &Analysis, step: &Step) -> bool {
        let mut is_relative =
            |place| artifact(&self.source_name(analysis, place))["uriBaseId"] == ROOT;
        step.place.as_ref().is_some_and(&mut is_relative)
    }

    pub fn trace_name(&self, analysis: &Analysis) -> String {
        let in_workspace = self.workspace.local_name(&analysis.path);
        let in_workspace = in_workspace.filter(|_| self.repository.is_none());
        in_workspace.unwrap_or_else(|| self.name_on_disk(&analysis.path))
    }

    fn in_source(&mut self, analysis: &Analysis, place: &Place, name: &str, writes: bool) -> Value {
        let file = self.files.local(&analysis.path, &place.file);
        let index = (place.line as usize).saturating_sub(1);
        let line = file.as_ref().and_then(|file| file.text.line(index));
        let columns = line.map(|line| {
            let column = place.column;
            let span = access_span(
                line,
                Access {
                    name,
                    column,
                    writes,
                },
            );
            [span.start, span.end].map(|byte| line[..byte].encode_utf16().count() + 1)
        });
        let file = self.source_name(analysis, place);
        self.physical(&file, Some(index as u64 + 1), columns)
    }

    fn physical(&self, file: &str, line: Option<u64>, columns: Option<[usize; 2]>) -> Value {
        let mut physical = json!({"artifactLocation": artifact(file)});
        if self.repository.is_some() {
            // GitHub's documentation requires all four numbers. What is unknown becomes 1.
            let (line, [start, end]) = (line.unwrap_or(1), columns.unwrap_or([1, 1]));
            physical["region"] =
                json!({"startLine": line, "startColumn": start, "endLine": line, "endColumn": end});
        } else if let Some(line) = line {
            physical["region"] = json!({"startLine": line});
        }
        physical
    }

    fn source_name(&mut self, analysis: &Analysis, place: &Place) -> String {
        let file = self.files.local(&analysis.path, &place.file);
        let unfound = self.workspace.source_name(&place.file);
        match (self.repository, file) {
            (None, file) => file.and_then(|it| it.name.clone()).unwrap_or(unfound),
            (Some(_), Some(file)) => self.name_on_disk(&file.path),
            (Some(_), None) if has_drive(&unfound) => unfound,
            (Some(_), None) => self.name_on_disk(&self.workspace.root().join(unfound)),
        }
    }

    /// Relative to the repository if it lies there, and otherwise absolute. Links are followed,
    /// because GitHub shows no result in a link.
    fn name_on_disk(&self, path: &Path) -> String {
        let path = real_path(path);
        let inside = self.repository.and_then(|it| path.strip_prefix(it).ok());
        inside.unwrap_or(&path).to_string_lossy().replace('\\', "/")
    }
}

/// Whether the name starts like `C:/`, which is absolute even if this is not Windows.
fn has_drive(file: &str) -> bool {
    matches!(file.as_bytes(), [drive, b':', b'/', ..] if drive.is_ascii_alphabetic())
}

fn artifact(file: &str) -> Value {
    let encode = |path: &str| {
        String::from_iter(path.bytes().map(|byte| match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        }))
    };
    if file.starts_with('/') {
        json!({"uri": format!("file://{}", encode(file))})
    } else if has_drive(file) {
        json!({"uri": format!("file:///{}{}", &file[..2], encode(&file[2..]))})
    } else {
        json!({"uri": encode(file), "uriBaseId": ROOT})
    }
}
