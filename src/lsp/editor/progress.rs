//! Work-done progress for a job, which tower-lsp has no helper for.

use std::time::Duration;

use tokio::sync::oneshot;
use tower_lsp::lsp_types::notification::Progress;
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::{
    ProgressParams, ProgressParamsValue, ProgressToken, WorkDoneProgress, WorkDoneProgressBegin,
    WorkDoneProgressCreateParams, WorkDoneProgressEnd, WorkDoneProgressReport,
};

use super::outbox::{Outbox, popup_text};

const INTERVAL: Duration = Duration::from_millis(200);
const TOKEN_PREFIX: &str = "racelens/";

/// The job that a progress token stands for.
pub fn job_id(token: &ProgressToken) -> Option<u64> {
    match token {
        ProgressToken::String(token) => token.strip_prefix(TOKEN_PREFIX)?.parse().ok(),
        ProgressToken::Number(_) => None,
    }
}

/// Shows the progress of the job `id` on the trace `name`, until `ended` gives the closing message.
/// `activity` tells what the job is doing, and its percentage.
pub async fn show(
    outbox: Outbox,
    id: u64,
    name: String,
    activity: impl Fn() -> (String, u32),
    mut ended: oneshot::Receiver<String>,
) {
    let token = ProgressToken::String(format!("{TOKEN_PREFIX}{id}"));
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
    let describe = |text: &str| Some(popup_text(&format!("{name}: {text}")));
    let mut shown = activity();
    send(WorkDoneProgress::Begin(WorkDoneProgressBegin {
        title: "Predicting races".into(),
        cancellable: Some(true),
        message: describe(&shown.0),
        percentage: Some(shown.1),
    }));
    let closing = loop {
        if let Ok(closing) = tokio::time::timeout(INTERVAL, &mut ended).await {
            break closing.ok();
        }
        let current = activity();
        if current != shown {
            shown = current;
            send(WorkDoneProgress::Report(WorkDoneProgressReport {
                cancellable: Some(true),
                message: describe(&shown.0),
                percentage: Some(shown.1),
            }));
        }
    };
    let message = closing.and_then(|text| describe(&text));
    send(WorkDoneProgress::End(WorkDoneProgressEnd { message }));
}
