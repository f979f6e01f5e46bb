//! The commands and the extensions to LSP, as docs/lsp.md describes them.

use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::Notification;
use tower_lsp::lsp_types::{Location, Position, TextDocumentIdentifier, Url};

pub(super) const ANALYZE: &str = "racelens.analyze";
pub(super) const GO_TO_PARTNER: &str = "racelens.goToPartner";
pub(super) const SHOW_WITNESS: &str = "racelens.showWitness";
pub(super) const SUPPRESS: &str = "racelens.suppress";

pub(super) const STATUS: &str = "racelens/status";
pub(super) const RACES: &str = "racelens/races";
pub(super) const NEXT_RACE: &str = "racelens/nextRace";
pub(super) const WITNESS: &str = "racelens/witness";

/// Names a line, a race, or one of a line's races.
#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Target {
    pub(super) text_document: Option<TextDocumentIdentifier>,
    pub(super) position: Option<Position>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) race: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) choose: Option<bool>,
}

#[derive(Debug, Deserialize)]
pub(super) struct NextRaceParams {
    #[serde(flatten)]
    pub(super) from: Target,
    pub(super) backward: Option<bool>,
}

pub(super) enum StatusChanged {}

impl Notification for StatusChanged {
    type Params = Status;
    const METHOD: &'static str = STATUS;
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Status {
    pub(super) state: ServerState,
    pub(super) races: usize,
    pub(super) suppressed: usize,
    pub(super) undecided: usize,
    pub(super) complete: bool,
    pub(super) summary: String,
    pub(super) revision: u64,
    pub(super) traces: Vec<TraceStatus>,
    pub(super) errors: Vec<StatusError>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum ServerState {
    Idle,
    #[default]
    Analyzing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum TraceState {
    Analyzing,
    Done,
    Cancelled,
    Failed,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub(super) struct TraceStatus {
    pub(super) uri: Url,
    pub(super) name: String,
    pub(super) state: TraceState,
    pub(super) events: Option<u64>,
    pub(super) races: usize,
}

#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub(super) struct StatusError {
    pub(super) message: String,
    pub(super) location: Location,
}

#[derive(Debug, Serialize)]
pub(super) struct Races {
    pub(super) races: Vec<Race>,
}

#[derive(Debug, PartialEq, Serialize)]
pub(super) struct Race {
    pub(super) id: String,
    pub(super) variable: String,
    pub(super) undecided: bool,
    pub(super) outdated: bool,
    pub(super) trace: Url,
    pub(super) accesses: [Access; 2],
}

#[derive(Debug, PartialEq, Serialize)]
pub(super) struct Access {
    pub(super) event: u64,
    pub(super) thread: String,
    pub(super) kind: &'static str,
    pub(super) description: String,
    #[serde(flatten)]
    pub(super) place: Place,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Place {
    pub(super) label: String,
    pub(super) location: Location,
    pub(super) in_source: bool,
}

#[derive(Debug, Serialize)]
pub(super) struct Witness {
    pub(super) race: Race,
    pub(super) length: usize,
    pub(super) threads: Vec<String>,
    pub(super) rows: Vec<Row>,
    pub(super) sections: Vec<Section>,
    pub(super) reason: String,
}

#[derive(Debug, Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(super) enum Row {
    Step(Box<Step>),
    Fold { count: usize, text: String },
}

#[derive(Debug, Serialize)]
pub(super) struct Step {
    pub(super) thread: String,
    pub(super) op: &'static str,
    pub(super) target: String,
    pub(super) text: String,
    pub(super) note: String,
    pub(super) role: &'static str,
    pub(super) recorded: u64,
    pub(super) predicted: Option<usize>,
    #[serde(flatten)]
    pub(super) place: Place,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Section {
    pub(super) thread: String,
    pub(super) lock: String,
    pub(super) shared: bool,
    pub(super) from: usize,
    pub(super) to: Option<usize>,
    pub(super) recorded_release: Option<u64>,
}
