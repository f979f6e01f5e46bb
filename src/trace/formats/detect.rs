//! Tells formats apart by their content. File names play no part.

use super::stream::Compression;
use super::{rapidbin, recorded, roadrunner, std_format};
use crate::encoding;
use crate::trace::model::Format;

impl Format {
    pub(super) fn of_binary(head: &[u8]) -> Option<Self> {
        if head.starts_with(recorded::MAGIC) {
            return Some(Self::Recorded);
        }
        let is_utf32 = head.starts_with(&[0, 0, 0xfe, 0xff]);
        let is_text = is_utf32 || encoding::utf16(head).is_some();
        (!is_text && rapidbin::could_start(head)).then_some(Self::RapidBin)
    }

    /// A file is STD if its first few lines are records, comments and call stacks aside. Otherwise
    /// it is a RoadRunner log if any line is a RoadRunner event. Such a log may start with the
    /// program's own output, and a line of that may happen to look like STD.
    pub(super) fn of_text(head: &[u8]) -> Option<Self> {
        const CONVINCING: usize = 4;
        let lines = head.split(|&byte| byte == b'\n');
        let mut records = lines
            .clone()
            .filter_map(std_format::is_record)
            .take(CONVINCING);
        match records.next() {
            Some(true) if records.all(|is_record| is_record) => Some(Self::Std),
            _ if lines.clone().any(roadrunner::is_event) => Some(Self::RoadRunner),
            Some(true) => Some(Self::Std),
            _ => None,
        }
    }
}

/// What a file is that people may take for a trace, and what to do about it.
pub(super) fn foreign(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "compressed with xz; pipe it through `xz -dc`",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => "compressed with bzip2; pipe it through `bzip2 -dc`",
        [b'P', b'K', 3, 4, ..] => "a zip archive; unpack it first",
        _ if head.get(257..262) == Some(b"ustar") => "a tar archive; unpack it first",
        _ if Compression::of(head).is_some() => "compressed twice; decompress it first",
        _ if head.starts_with(b"version https://git-lfs") => {
            "a Git LFS pointer; fetch it with `git lfs pull`"
        }
        _ => return None,
    })
}
