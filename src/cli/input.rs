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

    /// Refuse a trace that needs more than this many MiB [default: `max_memory` in racelens.toml,
    /// or else the memory that is available]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u64).range(1..))]
    max_memory: Option<u64>,
}

impl Input {
    pub fn reading(&self) -> Reading {
        Reading {
            format: self.input_format,
            strict: self.strict,
            races_only: false,
            deadlocks: false,
            max_memory: self.max_memory.map(|mib| mib.saturating_mul(1 << 20)),
        }
    }
}
