//! Text in SARIF, where some characters have a meaning.

use serde_json::{Value, json};

use crate::report::model::words::printable;

pub fn message(text: &str) -> Value {
    json!({"text": escaped(text)})
}

/// In a message, brackets would make a link and braces a placeholder.
pub fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        match c {
            '[' | ']' | '\\' => escaped.extend(['\\', c]),
            '{' | '}' => escaped.extend([c, c]),
            _ => escaped.push(c),
        }
    }
    escaped
}
