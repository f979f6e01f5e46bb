//! The source positions that a `.locations` file gives to a trace's opaque location ids.

use super::error::quote;
use super::names::{Interner, Names};
use super::places;

#[derive(Debug, Default)]
pub struct LocationMap {
    ids: Interner,
    places: Names,
    /// Why the file says that its trace is incomplete.
    pub marks: Vec<String>,
}

impl LocationMap {
    pub fn is_empty(&self) -> bool {
        self.places.len() == 0
    }

    /// Refuses an id that already stands for another place.
    pub fn insert(&mut self, id: &[u8], place: &[u8]) -> Result<(), String> {
        let known = self.ids.intern(id);
        if known as usize == self.places.len() {
            self.places.push(place);
        } else if self.places.get(known) != place {
            let earlier = quote(self.places.get(known));
            return Err(format!("id {} already stands for {earlier}", quote(id)));
        }
        Ok(())
    }

    /// A warning if the trace has opaque ids and this map has none of them, as when a spreadsheet
    /// has turned `7` into `7.0`.
    pub fn misfit(&self, locations: &Names) -> Option<String> {
        let first = self.ids.names.iter().next()?;
        let mut lines = locations
            .iter()
            .flat_map(|name| name.split(|&byte| byte == b'\n'));
        let is_needed = lines
            .clone()
            .any(|it| !it.is_empty() && places::split(it).is_none());
        let fits = lines.any(|line| self.ids.find(line.trim_ascii()).is_some());
        let first = quote(first);
        (is_needed && !fits).then(|| {
            format!("its .locations file has none of the trace's ids; its first is {first}")
        })
    }

    /// What the location stands for, or the location itself.
    pub fn resolve<'a>(&'a self, location: &'a [u8]) -> &'a [u8] {
        let known = self.ids.find(location);
        known.map_or(location, |id| self.places.get(id))
    }
}
