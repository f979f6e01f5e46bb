//! Passes standard input on to tower-lsp. That stops for good at the first message that it cannot
//! parse, so such a message is repaired or replaced here.

use std::io;

use serde_json::json;
use tokio::io::{
    AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader,
};
use tower_lsp::jsonrpc::{Request, Response};

/// The method of the request that stands in for a message that cannot be parsed.
pub const UNREADABLE: &str = "$/racelens/unreadable";

/// Returns when the input ends, or breaks so badly that the next message cannot be found.
pub async fn forward_input(mut output: impl AsyncWrite + Unpin) -> io::Result<()> {
    let mut input = BufReader::new(tokio::io::stdin());
    while let Some(length) = read_header(&mut input).await? {
        let mut body = Vec::new();
        (&mut input).take(length).read_to_end(&mut body).await?;
        let body = readable(String::from_utf8_lossy(&body).into_owned());
        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        output.write_all(frame.as_bytes()).await?;
    }
    Ok(())
}

/// The length of the next body, or `None` at the end of the input.
async fn read_header(input: &mut (impl AsyncBufRead + Unpin)) -> io::Result<Option<u64>> {
    let (mut lines, mut length) = (input.lines(), None);
    while let Some(line) = lines.next_line().await? {
        match line.split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("content-length") => {
                length = Some(value.trim().parse().map_err(io::Error::other)?);
            }
            None if line.is_empty() && length.is_some() => return Ok(length),
            _ => {}
        }
    }
    Ok(None)
}

fn readable(body: String) -> String {
    let parses = |body: &String| {
        serde_json::from_str::<Request>(body).is_ok()
            || serde_json::from_str::<Response>(body).is_ok()
    };
    if parses(&body) {
        return body;
    }
    let stand_in = || json!({"jsonrpc": "2.0", "id": null, "method": UNREADABLE}).to_string();
    let repaired = Some(without_lone_surrogates(&body)).filter(parses);
    repaired.unwrap_or_else(stand_in)
}

/// An editor's buffer can hold half of a UTF-16 pair, which JSON can carry and Rust cannot.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut repaired, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        let (before, escape) = rest.split_at(at);
        let (length, replacement) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => (12, None),
            (Some(0xd800..=0xdfff), _) => (6, Some("\u{fffd}")),
            _ => (if escape.starts_with("\\\\") { 2 } else { 1 }, None),
        };
        repaired.extend([before, replacement.unwrap_or(&escape[..length])]);
        rest = &escape[length..];
    }
    repaired + rest
}
