//! What tells one build of an executable or a library from another. The launcher and the runtime
//! both compile this file.

const PT_NOTE: usize = 4;
const NT_GNU_BUILD_ID: usize = 3;

/// The linker's id if the file has one, and otherwise a hash of all of it. Traces store the result,
/// so the way it is computed must never change.
pub fn of_file(file: &[u8]) -> u64 {
    from_linker(file).unwrap_or_else(|| hash(file))
}

/// A hash of the GNU build id of an ELF file.
pub fn from_linker(file: &[u8]) -> Option<u64> {
    let (table, stride) = (number(file, 32, 8)?, number(file, 54, 2)?);
    (0..number(file, 56, 2)?).find_map(|index| {
        let header = file.get(table.checked_add(index * stride)?..)?;
        (number(header, 0, 4)? == PT_NOTE).then_some(())?;
        let notes = file.get(number(header, 8, 8)?..)?;
        among_notes(notes.get(..number(header, 32, 8)?)?)
    })
}

fn among_notes(mut notes: &[u8]) -> Option<u64> {
    loop {
        let (name_size, size) = (number(notes, 0, 4)?, number(notes, 4, 4)?);
        let content = notes.get(12 + name_size.next_multiple_of(4)..)?;
        if number(notes, 8, 4)? == NT_GNU_BUILD_ID && matches!(notes[12..], [b'G', b'N', b'U', ..])
        {
            return content.get(..size).map(hash);
        }
        notes = content.get(size.next_multiple_of(4)..)?;
    }
}

/// The little-endian number of so many bytes at an offset.
fn number(bytes: &[u8], at: usize, size: usize) -> Option<usize> {
    let digits = bytes.get(at..at + size)?.iter().rev();
    Some(digits.fold(0, |high, &byte| high << 8 | usize::from(byte)))
}

/// Takes eight bytes in a step, because a file may have gigabytes.
pub fn hash(bytes: &[u8]) -> u64 {
    let mix = |hash: u64, word: u64| {
        (hash ^ word)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
    };
    let (words, rest) = bytes.as_chunks::<8>();
    let words = words.iter().map(|word| u64::from_le_bytes(*word));
    (words.chain(rest.iter().map(|&byte| byte.into()))).fold(bytes.len() as u64, mix)
}
