//! Checks shared by the readers of text files.

/// Where the text starts, after any byte-order mark.
pub(super) fn start(content: &[u8]) -> Result<usize, String> {
    let kind = match content {
        [0xef, 0xbb, 0xbf, ..] => return Ok(3),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => "UTF-16 text; save it as UTF-8",
        [0x1f, 0x8b, ..] => "compressed with gzip; decompress it first",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed with zstd; decompress it first",
        _ => return Ok(0),
    };
    Err(format!("the file is {kind}"))
}

/// Refuses bytes that show that a line is not one line of text.
#[inline]
pub(super) fn check(text: &[u8]) -> Result<(), String> {
    match text.iter().find(|&&byte| byte == 0 || byte == b'\r') {
        None => Ok(()),
        Some(0) => Err("the line has a NUL byte: the file is binary, UTF-16 or damaged".into()),
        Some(_) => {
            Err("the line has a carriage return inside it; end lines with LF or CRLF".into())
        }
    }
}
