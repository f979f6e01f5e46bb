//! Connects the transport to the handlers, and runs them until the client leaves.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tower_lsp::{LspService, Server};

use super::editor::protocol;
use super::handlers::Backend;
use super::transport::{Guard, Lifecycle, forward_input};

/// How many requests may be in progress at once. With tower-lsp's default of four, four commands
/// that wait for the user's answer would stall every other request.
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
    // Dropping the runtime would wait for a read of standard input that may never return.
    runtime.shutdown_background();
    Ok(lifecycle.was_shut_down())
}

async fn serve_until_ended(lifecycle: Arc<Lifecycle>) {
    let (service, socket) = LspService::build(Backend::new)
        .custom_method(protocol::STATUS, Backend::status)
        .custom_method(protocol::RACES, Backend::races)
        .custom_method(protocol::NEXT_RACE, Backend::next_race)
        .custom_method(protocol::WITNESS, Backend::witness)
        .custom_method(protocol::DETAILS, Backend::details)
        .custom_method(protocol::RECORDING, Backend::recording)
        .custom_method("window/workDoneProgress/cancel", Backend::cancel_progress)
        .finish();
    let server = service.inner().server();
    let (input, forwarded) = tokio::io::duplex(PIPE_BYTES);
    let guard = Guard {
        service,
        lifecycle: lifecycle.clone(),
        outbox: server.editor.outbox.clone(),
    };
    let connection = Server::new(input, tokio::io::stdout(), socket);
    let ended = async {
        tokio::select! {
            () = lifecycle.ended() => {}
            read = forward_input(forwarded) => if let Err(error) = read {
                eprintln!("racelens: cannot read the client's message: {error}");
            }
        }
        // Handlers that wait for the client would keep the server alive for ever.
        tokio::time::sleep(LAST_REPLIES).await;
    };
    tokio::select! {
        () = connection.concurrency_level(PENDING_REQUESTS).serve(guard) => {}
        () = ended => {}
    }
    server.witnesses.remove_all();
}
