//! What the scheduler knows of one trace.

use std::sync::Arc;

use super::job::Job;
use super::results::{Problem, Results};
use super::trace_version::TraceVersion;
use crate::lsp::editor::protocol::TraceState;

pub struct Entry {
    /// The running job, or else the last one.
    pub job: Arc<Job>,
    pub state: TraceState,
    /// The version that the last job ended on.
    pub version: Option<TraceVersion>,
    /// From the last analysis that ran to its end.
    pub good: Option<Arc<Results>>,
    pub partial: Option<Arc<Results>>,
    pub problem: Option<Problem>,
}

impl Entry {
    /// Whether the trace on disk is another version than the one analysed.
    pub fn is_behind(&self) -> bool {
        let current = TraceVersion::of(&self.job.path);
        match self.state {
            _ if current.is_none() => true,
            // A job that is still waiting will read whichever version comes last.
            TraceState::Analyzing => self.job.reading().is_some_and(|it| Some(it) != current),
            _ => self.version != current,
        }
    }

    /// Whether the outcomes of `racelens confirm` have changed on disk since they were read.
    pub fn misses_outcomes(&self) -> bool {
        self.good.as_deref().is_some_and(Results::misses_outcomes)
    }

    /// Reads the outcomes again if they have changed. The analysis stays.
    pub fn follow_outcomes(&mut self) {
        if let Some(good) = self.good.as_mut().filter(|it| it.misses_outcomes()) {
            *good = Arc::new(good.with_outcomes());
        }
    }
}
