//! The answers to `racelens/races`, `racelens/details` and `racelens/witness`.

use serde::Serialize;
use tower_lsp::lsp_types::{Location, Url};

#[derive(Debug, Serialize)]
pub struct Races {
    pub races: Vec<Race>,
    pub groups: Vec<Group>,
    pub deadlocks: Vec<Race>,
}

#[derive(Debug, Serialize)]
pub struct Group {
    pub key: String,
    pub name: String,
    pub summary: String,
    pub races: Vec<String>,
    pub lines: Vec<GroupLine>,
    pub followers: Vec<Group>,
}

#[derive(Debug, Serialize)]
pub struct GroupLine {
    pub label: String,
    pub location: Location,
    pub code: String,
    pub description: String,
    pub race: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Race,
    Deadlock,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Race => "race",
            Self::Deadlock => "deadlock",
        }
    }
}

/// A race or a deadlock.
#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Race {
    pub id: String,
    pub variable: String,
    pub undecided: bool,
    pub outdated: bool,
    pub trace: Url,
    pub accesses: Vec<Access>,
    pub name: String,
    pub title: String,
    pub same_line: bool,
    pub evidence: Option<&'static str>,
    pub doubt: Option<String>,
    pub is_new: bool,
    pub kind: Kind,
    pub partner: usize,
    pub confirmation: Option<Confirmation>,
    pub folder: Url,
    pub folder_id: String,
    pub obstacle: Option<&'static str>,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct Confirmation {
    pub confirmed: bool,
    pub label: &'static str,
    pub text: String,
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Access {
    pub event: u64,
    pub thread: String,
    pub kind: &'static str,
    pub description: String,
    pub thread_label: String,
    pub locks: Vec<String>,
    pub code: String,
    #[serde(flatten)]
    pub place: Place,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Place {
    pub label: String,
    pub location: Location,
    pub in_source: bool,
}

#[derive(Debug, Serialize)]
pub struct Details {
    pub evidence: String,
    pub hint: Option<String>,
    pub stacks: Vec<Stack>,
}

#[derive(Debug, Serialize)]
pub struct Stack {
    pub kind: &'static str,
    pub title: String,
    pub frames: Vec<Frame>,
}

#[derive(Debug, Serialize)]
pub struct Frame {
    pub text: String,
    pub label: String,
    pub location: Option<Location>,
    pub folded: usize,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Witness {
    pub race: Race,
    pub length: usize,
    pub threads: Vec<String>,
    pub rows: Vec<Row>,
    pub sections: Vec<Section>,
    pub reason: String,
    pub thread_labels: Vec<String>,
    pub details: Details,
    pub needs_schedule: bool,
}

#[derive(Debug, Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Row {
    Step(Box<Step>),
    Fold { count: usize, text: String },
}

#[derive(Debug, Serialize)]
pub struct Step {
    pub thread: String,
    pub op: &'static str,
    pub target: String,
    pub text: String,
    pub note: String,
    pub role: &'static str,
    pub recorded: u64,
    pub predicted: Option<usize>,
    pub name: String,
    pub code: String,
    #[serde(flatten)]
    pub place: Place,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Section {
    pub thread: String,
    pub lock: String,
    pub name: String,
    pub shared: bool,
    pub from: usize,
    pub to: Option<usize>,
    pub recorded_release: Option<u64>,
}
