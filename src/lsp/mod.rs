//! The language server, and the only code that knows tower-lsp.
//!
//! ```text
//! disk -> analysis -> view -> handlers <-> transport <-> the editor
//!                      ^  `-> diagnostics and status -------^
//!                      `----- the editor's edits
//! ```
//!
//! A folder imports only from those below it in this table. `serve.rs` connects them.
//!
//! | Folder | Its job |
//! | --- | --- |
//! | `transport` | Reads messages, and makes up for tower-lsp's faults |
//! | `handlers` | Answers each request from the latest `View`, so never waits for an analysis |
//! | `view` | Places the results in the current text as an immutable `View`, and publishes it |
//! | `analysis` | Finds the traces, and analyses each on threads of its own |
//! | `editor` | The client: its abilities, settings and open documents, and the messages to it |
//! | `support` | File watching and panics, with no knowledge of LSP |

mod analysis;
mod editor;
mod handlers;
mod serve;
mod support;
mod transport;
mod view;

pub(crate) use serve::serve;
