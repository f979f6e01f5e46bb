//! The grammar of a line that RoadRunner's `PrintTool` writes.

use crate::trace::formats::stream::text;
use crate::trace::model::quote;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Read,
    Write,
    VolatileRead,
    VolatileWrite,
    Acquire,
    Release,
    Start,
    Join,
    Wait,
    Notify,
    Barrier,
    ClassInitialised,
    ClassAccessed,
    Interrupt,
    Interrupted,
    Sleep,
    Enter,
    Exit,
    Stop,
}

impl Kind {
    fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"Rd" | b"ARd" => Self::Read,
            b"Wr" | b"AWr" => Self::Write,
            b"VRd" => Self::VolatileRead,
            b"VWr" => Self::VolatileWrite,
            b"Acquire" => Self::Acquire,
            b"Release" => Self::Release,
            b"Start" => Self::Start,
            b"Join" => Self::Join,
            b"Wait" => Self::Wait,
            b"Notify" => Self::Notify,
            b"Barrier" => Self::Barrier,
            b"ClassInited" => Self::ClassInitialised,
            // The first is RoadRunner's own spelling.
            b"ClassAccssed" | b"ClassAccessed" => Self::ClassAccessed,
            b"Interrupt" => Self::Interrupt,
            b"Interrupted" => Self::Interrupted,
            b"Sleep" => Self::Sleep,
            b"Enter" => Self::Enter,
            b"Exit" => Self::Exit,
            _ => return None,
        })
    }
}

/// `@  Kind(thread,target,detail)  shadow  location`
#[derive(Debug)]
pub(super) struct Line<'a> {
    pub kind: Kind,
    pub thread: &'a [u8],
    pub target: &'a [u8],
    pub detail: &'a [u8],
    /// Only plain accesses have one.
    pub location: &'a [u8],
}

/// The name of an event and what follows its parenthesis, if `text` has that shape.
fn call(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = text.strip_prefix(b"@ ")?.trim_ascii_start();
    let (name, rest) = text.split_at(text.iter().position(|b| !b.is_ascii_alphabetic())?);
    let rest = rest.strip_prefix(b"(")?;
    let has_thread = rest
        .first()
        .is_none_or(|b| b.is_ascii_digit() || *b == b'-');
    (has_thread && !name.is_empty()).then_some((name, rest))
}

/// An event can follow output that the program left without a line feed.
fn find_call(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut later = memchr::memchr_iter(b'@', line).filter_map(|at| call(&line[at..]));
    call(line).or_else(|| later.find(|(name, _)| Kind::named(name).is_some()))
}

pub fn is_event(line: &[u8]) -> bool {
    let line = text::trim(line);
    let is_known = find_call(line).is_some_and(|(name, _)| Kind::named(name).is_some());
    is_known && !line.starts_with(b"#") && !announces_thread(line) && stop(line).is_none()
}

/// Whether the line starts as an event does, with a name that may be unknown.
pub(super) fn looks_like_event(line: &[u8]) -> bool {
    find_call(text::trim(line)).is_some()
}

/// `None` for a line that is no event: a banner, a remark, or the program's own output.
pub(super) fn split(line: &[u8]) -> Result<Option<Line<'_>>, String> {
    let line = text::trim(line);
    // These two show a thread's name, which may look like anything, even like an event.
    if announces_thread(line) {
        return Ok(None);
    }
    if let Some(stop) = stop(line) {
        return Ok(Some(stop));
    }
    let Some((name, rest)) = find_call(line) else {
        return Ok(None);
    };
    let kind = Kind::named(name);
    let kind = kind.ok_or_else(|| format!("unknown RoadRunner event {}", quote(name)))?;
    let malformed = |cause: &str| format!("{cause} in the RoadRunner event {}", quote(line));
    let close = match kind {
        // A method's name has parentheses of its own, and its caller follows.
        Kind::Enter | Kind::Exit => {
            let own = memchr::memmem::find(rest, b" from ").map_or(rest, |at| &rest[..at]);
            memchr::memrchr(b')', own)
        }
        _ => memchr::memchr(b')', rest),
    };
    let (arguments, after) = rest.split_at(close.ok_or_else(|| malformed("no `)`"))?);
    let mut arguments = arguments.splitn(3, |&byte| byte == b',').map(text::trim);
    let [thread, target, detail] = [(); 3].map(|()| arguments.next().unwrap_or_default());
    let location = match kind {
        Kind::Read | Kind::Write => {
            location(&after[1..]).ok_or_else(|| malformed("no location"))?
        }
        _ => b"",
    };
    let is_sound = match kind {
        Kind::Start | Kind::Join | Kind::Interrupt => is_number(target) || target == b"-1",
        Kind::Notify => !target.is_empty() && matches!(detail, b"true" | b"false" | b""),
        Kind::Barrier => !target.is_empty() && matches!(detail, b"Enter" | b"Exit"),
        Kind::Sleep | Kind::Interrupted => true,
        _ => !target.is_empty() && detail.is_empty(),
    };
    if !is_number(thread) || !is_sound || target.contains(&b'|') || location.contains(&b'|') {
        return Err(malformed("a wrong argument"));
    }
    text::check(target).and(text::check(location))?;
    Ok(Some(Line {
        kind,
        thread,
        target,
        detail,
        location,
    }))
}

fn is_number(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// The last column. Two spaces precede it, so a file name can hold single ones.
fn location(columns: &[u8]) -> Option<&[u8]> {
    let wide = memchr::memmem::rfind(columns, b"  ");
    let last = wide.or_else(|| memchr::memrchr2(b' ', b'\t', columns))?;
    let location = text::trim(&columns[last..]);
    (location.contains(&b':') || location == b"NullLoc").then_some(location)
}

/// Splits `NAME[tid = 2]` into the name and the id. A name can hold any text, so this starts from
/// the end.
fn split_thread(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (name, id) = split_last(text.strip_suffix(b"]")?, b"[tid = ")?;
    (is_number(id) || id == b"-1").then_some((name, id))
}

/// What stands before and after the last `separator`.
fn split_last<'a>(text: &'a [u8], separator: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = memchr::memmem::rfind(text, separator)?;
    Some((&text[..at], &text[at + separator.len()..]))
}

/// Whether the line is one of these, which say that a thread exists. Its `Start` is another line.
///
/// ```text
/// @  NAME[tid = 0] started .
/// @  NAME[tid = 1] started by NAME[tid = 0].
/// [NAME: New Thread NAME with tid=1.]
/// ```
fn announces_thread(line: &[u8]) -> bool {
    if let Some(message) = line.strip_suffix(b".]") {
        return split_last(message, b" with tid=").is_some_and(|(_, id)| is_number(id));
    }
    let last_thread = (line.strip_suffix(b" started .")).or_else(|| line.strip_suffix(b"."));
    last_thread.and_then(split_thread).is_some()
}

/// Reads `@   stopped NAME[tid = 2]`, which may follow output that has no line feed.
fn stop(line: &[u8]) -> Option<Line<'_>> {
    let (before, thread) = split_thread(line)?;
    let mut starts = memchr::memmem::find_iter(before, b"@ ");
    let is_stop = starts.any(|at| before[at + 2..].trim_ascii_start().starts_with(b"stopped "));
    (is_stop && is_number(thread)).then_some(Line {
        kind: Kind::Stop,
        thread,
        target: b"",
        detail: b"",
        location: b"",
    })
}
