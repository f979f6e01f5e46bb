//! Looks up an id that a user has typed.

use super::finding::{DeadlockEntry, Entry};
use super::merge::Report;
use crate::workspace::DEADLOCK_ID_PREFIX;

#[derive(Clone, Copy, Debug)]
pub enum Found<'a> {
    Race(&'a Entry),
    Deadlock(&'a DeadlockEntry),
}

impl Found<'_> {
    pub fn is_suppressed(self) -> bool {
        match self {
            Self::Race(it) => it.suppression.is_some(),
            Self::Deadlock(it) => it.suppression.is_some(),
        }
    }
}

impl Report {
    /// What is reported or suppressed under this id, or under the only id that starts so.
    pub fn find(&self, id: &str) -> Result<Found<'_>, String> {
        if id.starts_with(DEADLOCK_ID_PREFIX) {
            return self.find_deadlock(id).map(Found::Deadlock);
        }
        let proved = self.races.iter().chain(&self.suppressed);
        match only(proved, |it| &it.race.id, id) {
            Ok(entry) => Ok(Found::Race(entry)),
            Err(0) if self.undecided.iter().any(|it| it.race.id == id) => Err(format!(
                "{id} is an undecided pair, so there is no race to show"
            )),
            Err(0) => Err(format!(
                "no race has the id {id}; `racelens check --all` shows every id"
            )),
            Err(many) => Err(format!(
                "the ids of {many} races start with {id}; give more of it"
            )),
        }
    }

    /// As [`Self::find`]. The id may lack its `dl-`.
    fn find_deadlock(&self, id: &str) -> Result<&DeadlockEntry, String> {
        let digits = id.strip_prefix(DEADLOCK_ID_PREFIX).unwrap_or(id);
        let (id, all) = (format!("{DEADLOCK_ID_PREFIX}{digits}"), &self.deadlocks);
        let proved = all.reported.iter().chain(&all.suppressed);
        only(proved, |it| &it.deadlock.id, &id).map_err(|count| match count {
            0 if all.undecided.iter().any(|it| it.deadlock.id == id) => {
                format!("{id} is undecided, so there is no deadlock to show")
            }
            0 => format!(
                "no deadlock has the id {id}; `racelens check --deadlocks --all` shows every id"
            ),
            many => format!("the ids of {many} deadlocks start with {id}; give more of it"),
        })
    }
}

/// The error is the number of ids that start with `id`.
fn only<'a, E>(
    entries: impl Iterator<Item = &'a E>,
    id_of: impl Fn(&E) -> &str,
    id: &str,
) -> Result<&'a E, usize> {
    let alike = Vec::from_iter(entries.filter(|it| id_of(it).starts_with(id)));
    match (alike.iter().find(|it| id_of(it) == id), &alike[..]) {
        (Some(entry), _) | (_, [entry]) => Ok(entry),
        _ => Err(alike.len()),
    }
}
