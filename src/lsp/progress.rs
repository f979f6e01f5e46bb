//! Work-done progress for a job, which tower-lsp has no helper for.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tower_lsp::lsp_types::notification::Progress;
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::{
    ProgressParams, ProgressParamsValue, ProgressToken, WorkDoneProgress, WorkDoneProgressBegin,
    WorkDoneProgressCreateParams, WorkDoneProgressEnd, WorkDoneProgressReport,
};

use super::job::Job;
use super::outbox::{Outbox, popup_text};

const INTERVAL: Duration = Duration::from_millis(200);
const TOKEN_PREFIX: &str = "racelens/";

/// The job that a progress token stands for.
pub(super) fn job_id(token: &ProgressToken) -> Option<u64> {
    match token {
        ProgressToken::String(token) => token.strip_prefix(TOKEN_PREFIX)?.parse().ok(),
        ProgressToken::Number(_) => None,
    }
}

/// Shows how `job` is doing until its last word arrives through `ended`.
pub(super) async fn show(outbox: Outbox, job: Arc<Job>, mut ended: oneshot::Receiver<String>) {
    let token = ProgressToken::String(format!("{TOKEN_PREFIX}{}", job.id));
    let create = WorkDoneProgressCreateParams {
        token: token.clone(),
    };
    let Ok(Ok(())) = outbox.request::<WorkDoneProgressCreate>(create).await else {
        return;
    };
    let send = |progress| {
        let (token, value) = (token.clone(), ProgressParamsValue::WorkDone(progress));
        outbox.notify::<Progress>(ProgressParams { token, value });
    };
    let describe = |text: &str| Some(popup_text(&format!("{}: {text}", job.name)));
    let mut shown = job.activity();
    send(WorkDoneProgress::Begin(WorkDoneProgressBegin {
        title: "Predicting races".into(),
        cancellable: Some(true),
        message: describe(&shown.0),
        percentage: Some(shown.1),
    }));
    let last_word = loop {
        if let Ok(last_word) = tokio::time::timeout(INTERVAL, &mut ended).await {
            break last_word.ok();
        }
        let activity = job.activity();
        if activity != shown {
            shown = activity;
            send(WorkDoneProgress::Report(WorkDoneProgressReport {
                cancellable: Some(true),
                message: describe(&shown.0),
                percentage: Some(shown.1),
            }));
        }
    };
    let message = last_word.and_then(|text| describe(&text));
    send(WorkDoneProgress::End(WorkDoneProgressEnd { message }));
}
