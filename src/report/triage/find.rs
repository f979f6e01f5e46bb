//! Looks up an id that a user has typed.

use super::merge::{Entry, Report};

#[derive(Clone, Copy, Debug)]
pub enum Found<'a> {
    Race(&'a Entry),
}

impl Report {
    /// What is reported or suppressed under this id, or under the only id that starts so.
    pub fn find(&self, id: &str) -> Result<Found<'_>, String> {
        let proved = self.races.iter().chain(&self.suppressed);
        let alike = Vec::from_iter(proved.filter(|it| it.race.id.starts_with(id)));
        match (alike.iter().find(|it| it.race.id == id), &alike[..]) {
            (Some(entry), _) | (_, [entry]) => Ok(Found::Race(entry)),
            (_, []) if self.undecided.iter().any(|it| it.race.id == id) => Err(format!(
                "{id} is an undecided pair, so there is no race to show"
            )),
            (_, []) => Err(format!(
                "no race has the id {id}; `racelens check --all` shows every id"
            )),
            _ => Err(format!(
                "the ids of {} races start with {id}; give more of it",
                alike.len()
            )),
        }
    }
}
