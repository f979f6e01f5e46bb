//! Takes apart the mangled names of the C++ library, as far as the models need.

use crate::libraries::patterns::after;

pub struct Name<'a> {
    pub is_const: bool,
    /// Whether it is in one of the inline namespaces that tell a version.
    pub is_versioned: bool,
    /// What it is, or is a member of, directly inside `std`.
    pub outer: &'a [u8],
    /// All that follows that.
    pub rest: &'a [u8],
}

/// Splits off a name with its length, or else the two letters of an operator or a constructor.
fn identifier(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let digits = text.iter().take_while(|it| it.is_ascii_digit()).count();
    let length = str::from_utf8(&text[..digits]).ok()?.parse().unwrap_or(2);
    text[digits..].split_at_checked(length)
}

impl<'a> Name<'a> {
    /// `None` outside `std`.
    pub fn parse(symbol: &'a [u8]) -> Option<Self> {
        let text = symbol.strip_prefix(b"_Z")?;
        let text = text.strip_prefix(b"N").unwrap_or(text);
        let is_const = text.starts_with(b"K");
        let (start, text) = text[usize::from(is_const)..].split_at_checked(2)?;
        let inside = (text.strip_prefix(b"7__cxx11")).or_else(|| text.strip_prefix(b"3__1"));
        let (outer, rest): (&[u8], _) = match start {
            b"St" => identifier(inside.unwrap_or(text))?,
            b"So" => (b"basic_ostream", text),
            b"Si" => (b"basic_istream", text),
            b"Sd" => (b"basic_iostream", text),
            _ => return None,
        };
        Some(Self {
            is_const,
            is_versioned: inside.is_some(),
            outer,
            rest,
        })
    }

    pub fn is_wide(&self) -> bool {
        self.rest.starts_with(b"Iw")
    }

    /// For a member of a string or a stream: its name, and all that follows that.
    pub fn member(&self) -> Option<(&'a [u8], &'a [u8])> {
        let mut text = self.rest;
        if text.starts_with(b"I") {
            text = after(text, b"char_traitsI")?.get(1..)?;
            for allocator in [&b"ESaI"[..], b"EENS_9allocatorI"] {
                text = text
                    .strip_prefix(allocator)
                    .map_or(Some(text), |it| it.get(1..))?;
            }
            text = &text[text.iter().take_while(|&&it| it == b'E').count()..];
        }
        identifier(text)
    }
}
