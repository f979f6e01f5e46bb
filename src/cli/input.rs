//! The flags of every command that reads a trace.

use crate::trace::{Format, Reading};

#[derive(clap::Args)]
pub struct Input {
    /// Read traces as this format [default: by content; gzip and zstd always are]
    #[arg(long, value_enum, value_name = "FORMAT")]
    input_format: Option<Format>,

    /// Refuse a trace that breaks the rules of locks or threads, or is cut short
    #[arg(long)]
    strict: bool,
}

impl Input {
    pub fn reading(&self) -> Reading {
        Reading {
            format: self.input_format,
            strict: self.strict,
        }
    }
}
