//! What the readers share: bytes from a file, decompression, and lines of text.

pub mod attempts;
mod blocks;
mod bytes;
mod compression;
pub mod incomplete;
pub mod text;

pub use blocks::{Block, Blocks, Ending, PADDING, line_start};
pub use bytes::{Stream, Watched, fill, is_stdin, open, unreadable};
pub use compression::Compression;
