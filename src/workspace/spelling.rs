//! Helpful messages for a `racelens.toml` with a misspelt key, a bad escape or an odd encoding.

use crate::encoding::{self, CodePage};

const BACKSLASHES: &str = "put a path with backslashes in single quotes, or write it with `/`";

/// How alike a key must be to a known one to be taken for a typo, from 0 to 1.
const ALIKE: f64 = 0.7;

pub(super) fn text(content: &[u8]) -> String {
    let text = encoding::decode(content);
    match text.contains('\n') {
        true => text.into_owned(),
        false => text.replace('\r', "\n"),
    }
}

/// A warning if the encoding had to be guessed, since a wrong guess changes paths.
pub(super) fn guess(content: &[u8]) -> Option<String> {
    (encoding::utf16(content).is_none() && str::from_utf8(content).is_err()).then(|| {
        let page = CodePage::guess(content.split(|&byte| byte == b'\n'));
        format!("the file is not UTF-8, and is read as {}", page.name())
    })
}

/// Adds the likely cure to the TOML reader's message about the byte `at` of `text`.
pub(super) fn explain(message: &str, text: &str, at: usize) -> String {
    let (before, after) = text.split_at_checked(at).unwrap_or_default();
    let line = [before.rsplit('\n').next(), after.split('\n').next()];
    if line.iter().flatten().any(|part| part.contains('\u{a0}')) {
        return format!("{message}; the line has a no-break space, so type its spaces again");
    }
    if message.contains("escape") || message.contains("unicode") {
        return format!("{message}; {BACKSLASHES}");
    }
    let Some((key, expected)) =
        (message.strip_prefix("unknown field `")).and_then(|rest| rest.rsplit_once("`, expected "))
    else {
        return message.to_owned();
    };
    let (known, lower) = (expected.split('`').skip(1).step_by(2), key.to_lowercase());
    let nearest = known
        .map(|known| (strsim::jaro_winkler(&lower, known), known))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest.filter(|&(likeness, _)| likeness >= ALIKE) {
        Some((_, known)) => format!("unknown key `{key}`; did you mean `{known}`?"),
        None => format!("unknown key `{key}`; expected {expected}"),
    }
}

/// Catches a Windows path in double quotes, where TOML reads the `\t` of `C:\temp` as a tab.
pub(super) fn check_path(path: &str) -> Result<(), String> {
    match path.contains(char::is_control) {
        true => Err(format!("it has a control character; {BACKSLASHES}")),
        false => Ok(()),
    }
}
