//! Reads the expressions of one C or C++ statement, with the types that debug information gives.
//!
//! It is no full parser. It knows paths such as `a->b[i].c`, calls and assignments, and passes over
//! everything else, so macros and templates cannot derail it.

mod parser;
mod place;
mod primary;
mod statement;
mod suffix;
mod tokens;

pub use place::{Place, Value};
pub use statement::{Call, Mention, Statement};
pub use tokens::Tokens;
