//! Races that merely follow from the race on a flag that is not atomic.

use rustc_hash::FxHashMap;

use super::Member;
use crate::predict::Weakness;
use crate::report::model::{Analysis, Step};
use crate::report::triage::Entry;

/// For each of `entries`, the id of the flag's race that it follows from, if that is among them.
pub fn followed_ids<'a>(analyses: &[&Analysis], entries: &[&'a Entry]) -> Vec<Option<&'a str>> {
    let members = entries
        .iter()
        .map(|it| (&*analyses[it.trace].trace, &it.race));
    let followed = followed(&Vec::from_iter(members)).into_iter();
    Vec::from_iter(followed.map(|at| Some(&*entries[at?].race.id)))
}

/// For each member, the index of the flag's race that it follows from, if that is a member too.
fn followed(members: &[Member]) -> Vec<Option<usize>> {
    fn pair(steps: &[Step; 2]) -> [(&str, u32); 2] {
        let mut pair = steps.each_ref().map(Step::line);
        pair.sort_unstable();
        pair
    }
    let flag_of = |&(trace, race): &Member| {
        let link = race.link().filter(|it| it.weakness == Weakness::RacyFlag)?;
        Some([link.write, link.read].map(|event| Step::new(trace, event)))
    };
    let flags = Vec::from_iter(members.iter().map(flag_of));
    if flags.iter().all(Option::is_none) {
        return vec![None; members.len()];
    }
    let numbered = members.iter().enumerate().rev();
    let proved = numbered.filter(|(_, it)| it.1.witness.is_some());
    let by_lines = FxHashMap::from_iter(proved.map(|(at, it)| (pair(&it.1.accesses), at)));
    Vec::from_iter(flags.iter().enumerate().map(|(at, flag)| {
        let found = *by_lines.get(&pair(flag.as_ref()?))?;
        (found != at).then_some(found)
    }))
}

/// For each member, the race at the start of its chain of flags, which may be itself.
///
/// A variable that races regardless of any flag keeps all its races, since mending the flag would
/// not mend it. `variables` numbers the variable of each member.
pub(super) fn roots(members: &[Member], variables: &[usize]) -> Vec<usize> {
    let mut followed = followed(members);
    let mut races_anyway = vec![false; members.len()];
    for (at, (_, race)) in members.iter().enumerate() {
        races_anyway[variables[at]] |= followed[at].is_none() && race.witness.is_some();
    }
    for (flag, &variable) in followed.iter_mut().zip(variables) {
        flag.take_if(|_| races_anyway[variable]);
    }
    let mut roots = vec![None; members.len()];
    let mut is_visited = vec![false; members.len()];
    for start in 0..members.len() {
        let (mut chain, mut at) = (Vec::new(), start);
        // Two flags can follow from each other. The chain then ends where it meets itself.
        while !is_visited[at] {
            is_visited[at] = true;
            chain.push(at);
            at = followed[at].unwrap_or(at);
        }
        let root = roots[at].or(Some(at));
        chain.into_iter().for_each(|it| roots[it] = root);
    }
    roots.into_iter().flatten().collect()
}
