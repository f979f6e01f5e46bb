//! The commands and the extensions to LSP, as docs/internals/lsp.md describes them.

mod races;
mod status;

use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::{Position, TextDocumentIdentifier, Url};

pub use races::*;
pub use status::*;

use crate::workspace::DEADLOCK_ID_PREFIX;

pub const ANALYZE: &str = "racelens.analyze";
pub const GO_TO_PARTNER: &str = "racelens.goToPartner";
pub const SHOW_WITNESS: &str = "racelens.showWitness";
pub const SUPPRESS: &str = "racelens.suppress";
/// The client's own commands. The server only offers them.
pub const RECORD: &str = "racelens.record";
pub const CONFIRM: &str = "racelens.confirm";
pub const DEBUG: &str = "racelens.debug";

pub const STATUS: &str = "racelens/status";
pub const RACES: &str = "racelens/races";
pub const NEXT_RACE: &str = "racelens/nextRace";
pub const WITNESS: &str = "racelens/witness";
pub const DETAILS: &str = "racelens/details";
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
            Some(ref id) if id.starts_with(DEADLOCK_ID_PREFIX) => {
                "that deadlock is no longer reported".into()
            }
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
    pub explore: Option<bool>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RecordingStage {
    Started,
    Ended,
}
