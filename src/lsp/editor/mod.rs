//! The client: its abilities, settings and open documents, and the messages sent to it.

mod abilities;
mod buffers;
mod documents;
mod encoding;
mod outbox;
mod peer;
pub mod progress;
pub mod protocol;
mod user_settings;

pub use abilities::Abilities;
pub use buffers::Buffers;
pub use documents::{Line, local_path};
pub use outbox::{Outbox, popup_text};
pub use peer::Editor;
pub use user_settings::{SECTION, Settings};
