//! How hard the engine tries.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// The steps that the search may spend on one event pair.
    pub effort: u64,
    /// Whether to search where M2 cannot decide.
    pub search: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            effort: 100_000,
            search: true,
        }
    }
}
