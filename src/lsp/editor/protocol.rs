//! The commands and the extensions to LSP, as docs/internals/lsp.md describes them.

use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::Notification;
use tower_lsp::lsp_types::{Location, Position, TextDocumentIdentifier, Url};

pub const ANALYZE: &str = "racelens.analyze";
pub const GO_TO_PARTNER: &str = "racelens.goToPartner";
pub const SHOW_WITNESS: &str = "racelens.showWitness";
pub const SUPPRESS: &str = "racelens.suppress";
/// The client's own command. The server only offers it.
pub const RECORD: &str = "racelens.record";

pub const STATUS: &str = "racelens/status";
pub const RACES: &str = "racelens/races";
pub const NEXT_RACE: &str = "racelens/nextRace";
pub const WITNESS: &str = "racelens/witness";
pub const RECORDING: &str = "racelens/recording";

/// Names a line, a race, or one of a line's races.
#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Target {
    pub text_document: Option<TextDocumentIdentifier>,
    pub position: Option<Position>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub race: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub choose: Option<bool>,
}

impl Target {
    /// What to tell the user when the target matches no race.
    pub fn not_found(&self) -> String {
        match self.race {
            Some(_) => "that race is no longer reported".into(),
            None => "there is no race on this line".into(),
        }
    }
}

#[derive(Debug, Deserialize)]
pub struct NextRaceParams {
    #[serde(flatten)]
    pub from: Target,
    pub backward: Option<bool>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RecordingParams {
    pub folder: Url,
    pub state: RecordingStage,
    pub exit_code: Option<i64>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RecordingStage {
    Started,
    Ended,
}

pub enum StatusChanged {}

impl Notification for StatusChanged {
    type Params = Status;
    const METHOD: &'static str = STATUS;
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Status {
    pub state: ServerState,
    pub races: usize,
    pub suppressed: usize,
    pub undecided: usize,
    pub complete: bool,
    pub summary: String,
    pub revision: u64,
    pub traces: Vec<TraceStatus>,
    pub errors: Vec<StatusError>,
    pub verdict: String,
    pub all_clear: bool,
    pub outdated: usize,
    pub blind_spots: Vec<BlindSpot>,
    pub changes: Option<Changes>,
    pub recording: Option<RecordingStatus>,
    pub folders: Vec<FolderStatus>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct BlindSpot {
    pub message: String,
    pub remedy: String,
    pub traces: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct Changes {
    pub fixed: usize,
    pub remaining: usize,
    pub new: usize,
    pub text: String,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct RecordingStatus {
    pub state: RecordingState,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RecordingState {
    Running,
    Failed,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct FolderStatus {
    pub uri: Url,
    pub can_record: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ServerState {
    Idle,
    #[default]
    Analyzing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TraceState {
    Analyzing,
    Done,
    Cancelled,
    Failed,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct TraceStatus {
    pub uri: Url,
    pub name: String,
    pub state: TraceState,
    pub events: Option<u64>,
    pub races: usize,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct StatusError {
    pub message: String,
    pub location: Location,
}

#[derive(Debug, Serialize)]
pub struct Races {
    pub races: Vec<Race>,
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Race {
    pub id: String,
    pub variable: String,
    pub undecided: bool,
    pub outdated: bool,
    pub trace: Url,
    pub accesses: [Access; 2],
    pub name: String,
    pub title: String,
    pub same_line: bool,
    pub is_new: bool,
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Access {
    pub event: u64,
    pub thread: String,
    pub kind: &'static str,
    pub description: String,
    pub thread_label: String,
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
pub struct Witness {
    pub race: Race,
    pub length: usize,
    pub threads: Vec<String>,
    pub rows: Vec<Row>,
    pub sections: Vec<Section>,
    pub reason: String,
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
    #[serde(flatten)]
    pub place: Place,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Section {
    pub thread: String,
    pub lock: String,
    pub shared: bool,
    pub from: usize,
    pub to: Option<usize>,
    pub recorded_release: Option<u64>,
}
