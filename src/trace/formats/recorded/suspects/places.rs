//! From sites to spots. Call stacks that differ only beyond the user's own frame are one spot.

use rustc_hash::FxHashMap;

use crate::trace::model::Place;
use crate::trace::model::recording::{CodePath, Details};

/// A place in the code that another run of the same binary has too.
#[derive(Clone)]
pub struct Spot {
    pub code: CodePath,
    /// See [`line_label`].
    pub line: String,
}

pub struct Places {
    /// `None` for a site that no other run could recognise.
    by_site: Vec<Option<u32>>,
    pub spots: Vec<Spot>,
}

impl Places {
    pub fn new(details: &Details) -> Self {
        let (mut numbers, mut spots) = (FxHashMap::default(), Vec::new());
        let by_site = (0..details.sites.len() as u32).map(|site| {
            let (code, frame) = (details.code_path(site)?, details.chosen(site)?);
            Some(*numbers.entry(code).or_insert_with_key(|code| {
                spots.push(Spot {
                    code: code.clone(),
                    line: line_label(details.place(frame).as_ref(), &frame.function),
                });
                spots.len() as u32 - 1
            }))
        });
        let by_site = by_site.collect();
        Self { by_site, spots }
    }

    #[inline(always)]
    pub(super) fn spot(&self, site: u32) -> Option<u32> {
        *self.by_site.get(site as usize)?
    }
}

/// `file:line` of the frame by which reports know an event, or else its function.
pub fn line_label(place: Option<&Place>, function: &str) -> String {
    place.map_or(function.into(), |it| format!("{}:{}", it.file, it.line))
}
