//! The language server, and the only code that knows tower-lsp.
//!
//! ```text
//! disk -> session -> jobs -> session -> presenter -> View -> handlers
//!                           editor's edits -^    `-> diagnostics, status
//! ```
//!
//! The session decides what to analyse and each job has threads of its own. The presenter places
//! the results in the current text as an immutable `View`. Handlers only read the latest view, so
//! they never wait for an analysis.

mod actions;
mod backend;
mod commands;
mod context;
mod diagnostics;
mod documents;
mod encoding;
mod faults;
mod folders;
mod guard;
mod hover;
mod input;
mod job;
mod locate;
mod outbox;
mod presenter;
mod progress;
mod protocol;
mod results;
mod session;
mod settings;
mod settle;
mod sources;
mod state;
mod status;
mod suppress;
mod view;
mod watch;
mod witness;
mod witness_files;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tower_lsp::{LspService, Server};

use backend::Backend;
use guard::{Guard, Lifecycle};

/// Far more than a client keeps pending; at the default of four, open questions stall the rest.
const PENDING_REQUESTS: usize = 4096;
/// Time for the last replies to leave, when a client sends `exit` without waiting for them.
const LAST_REPLIES: Duration = Duration::from_millis(100);
const PIPE_BYTES: usize = 1 << 16;

/// Serves one client on standard input and output. Returns whether it asked for `shutdown`.
pub(crate) fn serve() -> io::Result<bool> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()?;
    let lifecycle = Arc::new(Lifecycle::default());
    runtime.block_on(serve_until_ended(lifecycle.clone()));
    // An orderly shutdown would wait for a read of standard input that may never return.
    runtime.shutdown_background();
    Ok(lifecycle.was_shut_down())
}

async fn serve_until_ended(lifecycle: Arc<Lifecycle>) {
    let (service, socket) = LspService::build(Backend::new)
        .custom_method(protocol::STATUS, Backend::status)
        .custom_method(protocol::RACES, Backend::races)
        .custom_method(protocol::NEXT_RACE, Backend::next_race)
        .custom_method(protocol::WITNESS, Backend::witness)
        .custom_method("window/workDoneProgress/cancel", Backend::cancel_progress)
        .finish();
    let context = service.inner().context();
    let (input, forwarded) = tokio::io::duplex(PIPE_BYTES);
    let guard = Guard {
        service,
        lifecycle: lifecycle.clone(),
        outbox: context.outbox.clone(),
    };
    let server = Server::new(input, tokio::io::stdout(), socket);
    let ended = async {
        tokio::select! {
            () = lifecycle.ended() => {}
            read = input::forward(forwarded) => if let Err(error) = read {
                eprintln!("racelens: cannot read the client's message: {error}");
            }
        }
        // Handlers that wait for the client would keep the server alive for ever.
        tokio::time::sleep(LAST_REPLIES).await;
    };
    tokio::select! {
        () = server.concurrency_level(PENDING_REQUESTS).serve(guard) => {}
        () = ended => {}
    }
    context.witnesses.remove_all();
}
