//! Large STD traces whose racing pairs of locations are known by construction.
//!
//! Locations are integers, so that RAPID reads the same files.

mod gadgets;
mod programs;
mod stress;
mod writer;

use std::collections::BTreeSet;
use std::path::Path;

use writer::Writer;

/// A name, and a function that writes about this many events.
type Family = (&'static str, fn(&mut Writer, u64));

const FAMILIES: [Family; 12] = [
    ("bank", programs::bank),
    ("handoff", programs::handoff),
    ("phases", programs::phases),
    ("hot", programs::hot),
    ("gadgets", gadgets::from_paper),
    ("gadgets-random", gadgets::random),
    ("threads", stress::threads),
    ("locks", stress::locks),
    ("nesting", stress::nesting),
    ("long-sections", stress::long_sections),
    ("refuted", stress::refuted),
    ("crossed", stress::crossed),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    FAMILIES.iter().map(|family| family.0)
}

/// Writes the named workload, and gives its racing pairs of locations.
pub fn generate(name: &str, events: u64, path: &Path) -> BTreeSet<(u32, u32)> {
    let Some((_, write)) = FAMILIES.iter().find(|family| family.0 == name) else {
        panic!("{name} is none of {:?}", names().collect::<Vec<_>>());
    };
    let mut writer = Writer::create(path, 1);
    write(&mut writer, events);
    writer.finish()
}
