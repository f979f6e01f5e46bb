//! Lists of names.

/// Whether a name is in a list that spaces separate. A `*` at either end of an entry stands for
/// any text.
pub fn matches(list: &str, name: &[u8]) -> bool {
    // Comparing slices would go through the hook for `memcmp`, for each entry.
    let same = |a: &[u8], b: Option<&[u8]>| b.is_some_and(|b| a.iter().zip(b).all(|(a, b)| a == b));
    (list.split_ascii_whitespace()).any(|entry| match entry.as_bytes() {
        [start @ .., b'*'] => same(start, name.get(..start.len())),
        [b'*', end @ ..] => same(end, name.get(name.len().wrapping_sub(end.len())..)),
        whole => whole.len() == name.len() && same(whole, Some(name)),
    })
}

/// The value beside the first list that has the name.
pub fn choose<T: Copy>(table: &[(&str, T)], name: &[u8]) -> Option<T> {
    let row = table.iter().find(|(list, _)| matches(list, name));
    row.map(|&(_, value)| value)
}

/// What follows the first occurrence of a part.
pub fn after<'a>(text: &'a [u8], part: &[u8]) -> Option<&'a [u8]> {
    let at = text.windows(part.len()).position(|it| it == part)?;
    Some(&text[at + part.len()..])
}
