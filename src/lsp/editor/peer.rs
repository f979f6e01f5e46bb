//! The editor at the other end of the connection, as every thread of the server sees it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use tower_lsp::Client;
use tower_lsp::lsp_types::MessageType;

use super::abilities::Abilities;
use super::documents::Documents;
use super::outbox::Outbox;
use crate::lsp::support::describe_panic;

pub struct Editor {
    pub outbox: Outbox,
    pub documents: Documents,
    abilities: OnceLock<Abilities>,
}

impl Editor {
    /// Must be called inside the async runtime.
    pub fn new(client: Client) -> Self {
        Self {
            outbox: Outbox::new(client),
            documents: Documents::default(),
            abilities: OnceLock::new(),
        }
    }

    /// Before `initialize`, the editor is taken to support nothing optional.
    pub fn abilities(&self) -> Abilities {
        self.abilities.get().copied().unwrap_or_default()
    }

    /// Only the first call has an effect.
    pub fn set_abilities(&self, abilities: Abilities) {
        self.abilities.get_or_init(|| abilities);
    }

    /// Runs `work`; if it panics, tells the user and carries on.
    pub fn report_panics(&self, during: &str, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let message = describe_panic(during, &*panic);
            self.outbox.show_message(MessageType::ERROR, &message);
        }
    }
}
