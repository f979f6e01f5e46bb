//! The outcomes of `confirm` and `--explore` in the JSON report.

use serde::Serialize;

use crate::report::model::steering::{Crash, Hold, Outcome, can_confirm};
use crate::trace::Trace;

/// What came of steering the program towards a race or a deadlock.
#[derive(Serialize)]
pub(super) struct JsonSteering<'a> {
    /// Only for a trace whose program can be steered.
    #[serde(skip_serializing_if = "Option::is_none")]
    confirmed: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    steering: Option<&'a Outcome>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    crashes: Vec<JsonCrash<'a>>,
}

impl<'a> JsonSteering<'a> {
    pub fn new(trace: &Trace, outcome: Option<&'a Outcome>, crashes: &'a [Crash]) -> Self {
        let confirmed = outcome.map(Outcome::is_confirmed);
        Self {
            confirmed: confirmed.or(can_confirm(trace).then_some(false)),
            steering: outcome,
            crashes: crashes.iter().map(JsonCrash::new).collect(),
        }
    }
}

#[derive(Serialize)]
pub(super) struct JsonCrash<'a> {
    message: String,
    holds: &'a [Hold],
}

impl<'a> JsonCrash<'a> {
    pub fn new(crash: &'a Crash) -> Self {
        Self {
            message: crash.describe(),
            holds: &crash.holds,
        }
    }
}
