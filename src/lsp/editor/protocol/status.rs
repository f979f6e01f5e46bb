//! The answer to `racelens/status`.

use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::Notification;
use tower_lsp::lsp_types::{Location, Url};

use super::STATUS;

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
    pub deadlocks: usize,
    pub confirmed: usize,
    pub crashes: Vec<String>,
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
    pub can_explore: bool,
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
    pub deadlocks: usize,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct StatusError {
    pub message: String,
    pub location: Location,
}
