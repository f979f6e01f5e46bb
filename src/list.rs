//! Lists that are indexed by a number, and grow to hold it.

/// Fills the list with default values up to the index, if it is shorter.
#[inline]
pub fn entry<T: Default>(list: &mut Vec<T>, index: u32) -> &mut T {
    if list.len() <= index as usize {
        list.resize_with(index as usize + 1, T::default);
    }
    &mut list[index as usize]
}
