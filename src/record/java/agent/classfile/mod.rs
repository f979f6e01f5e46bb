//! Reads, rewrites and writes the class files of Java 1.1 to 25, as chapter 4 of the Java Virtual
//! Machine Specification describes them.
//!
//! It uses nothing but `std`, because `build.rs` compiles the agent without Cargo.

mod annotations;
mod assembler;
mod bytes;
mod class;
mod code;
pub mod descriptor;
mod editor;
mod frames;
mod infer;
mod instruction;
mod layout;
pub mod opcode;
mod pool;
mod state;
mod step;
pub mod text;

use std::fmt;

pub use assembler::Assembler;
pub use class::{Attribute, Class, Declaration, access};
pub use code::Code;
pub use editor::Editor;
pub use instruction::{Instruction, Label};
pub use pool::{Constant, Member, Pool};
pub use state::{State, Type};
pub use text::Text;

/// Why a class or a method cannot be rewritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    Damaged(&'static str),
    /// The class file's major version.
    TooNew(u16),
    MethodTooLarge,
    PoolFull,
    /// A class of the JDK is not as the agent expects.
    Unknown,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Damaged(cause) => write!(out, "its class file is damaged ({cause})"),
            Self::TooNew(major) => write!(out, "it was compiled for Java {}", major - 44),
            Self::Unknown => out.write_str("this JDK's version of it is unknown to racelens"),
            Self::MethodTooLarge => out.write_str("it would outgrow Java's 64 KB for a method"),
            Self::PoolFull => out.write_str("its class would have too many constants for Java"),
        }
    }
}

impl std::error::Error for Error {}
