//! Finds the **suspects** of a run, which `racelens run --explore` tries to make race.
//!
//! The **fixed order** is what no delay can change: program order, forks, joins, barriers, and what
//! OpenMP promises. A suspect is two places in the code whose accesses conflict, have no lock in
//! common, and are not in that order. Only values, signals or the order of critical sections kept
//! them apart. Most suspects are true hand-overs, so a suspect is never a result.
//!
//! Such memory is often settled, so the trace must be the whole one, as it is before `compact`.
//! Three passes read it, and none makes an event:
//!
//! 1. `contested` finds the bytes whose conflicting accesses are not all in the fixed order.
//! 2. `pairs` follows only those bytes, and pairs the places that accessed them. Beside it, `pools`
//!    pairs the tasks that one worker of a pool happened to take.
//! 3. `arrivals` counts how often the program had come to a place before it made a suspect's access.

mod arrivals;
mod contested;
mod fixed;
mod locks;
mod pairs;
mod pasts;
mod places;
mod pools;
#[cfg(test)]
mod tests;

use std::io::Read;

use super::codec::{Budget, Failure, decode};
use super::lower::Content;
use super::reduce::Filter;
use crate::control::Control;
use crate::trace::model::recording::Inside;
use arrivals::Arrivals;
use contested::Contested;
use pairs::{Pair, Pairs};
pub use places::{Places, Spot, line_label};
use pools::Pools;

/// One of the run's visits to a spot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Visit {
    /// An index into [`Suspects::spots`].
    pub spot: usize,
    /// How many visits to it came before, by any thread.
    pub earlier: u64,
}

#[derive(Clone, Debug)]
pub struct Suspect {
    /// The access that came first. If its thread waits there, the other access can catch up.
    pub first: Visit,
    /// The spot of the other access.
    pub second: usize,
    /// The outermost acquire among the locks that the first access holds. The other thread may
    /// need that lock on its way.
    pub acquire: Option<Visit>,
    /// How much it looks like a true hand-over. The most promising suspects have the least.
    pub doubt: u32,
}

pub struct Suspects {
    pub spots: Vec<Spot>,
    /// By spot: how often the run came there. It is not counted if there is no suspect.
    pub arrivals: Vec<u64>,
    /// The most promising comes first. Two spots can be there in both orders.
    pub list: Vec<Suspect>,
}

/// `open` gives the whole trace, and is called up to three times.
pub fn suspects<R: Read>(
    mut open: impl FnMut() -> R,
    inside: Inside,
    control: &Control,
) -> Result<Suspects, Failure> {
    let budget = Budget::new(u64::MAX, None);
    let mut first = (Content::new(budget), Contested::new(budget));
    decode(open(), &mut first, control)?;
    let (mut content, contested) = (first.0, first.1.finish());
    content.details.choose_frames(inside);
    let places = Places::new(&content.details);

    let mut between = Filter::new(&contested, Pairs::new(&places, budget));
    let mut within = Vec::new();
    if let Some(pools) = Pools::new(&places, &content) {
        let mut both = (between, pools);
        decode(open(), &mut both, control)?;
        (between, within) = (both.0, both.1.finish().collect());
    } else if contested.may_race {
        decode(open(), &mut between, control)?;
    }
    let mut pairs = between.next.finish();
    pairs.append(&mut within);
    pairs.sort_by_key(|pair| (doubt(pair), pair.example.events, pair.first, pair.second));

    let mut counter = Arrivals::new(&places, &pairs);
    if !pairs.is_empty() {
        decode(open(), &mut counter, control)?;
    }
    let (arrivals, visits) = counter.finish();
    let list = pairs.iter().zip(visits).map(|(pair, visits)| Suspect {
        first: visits.access,
        second: pair.second as usize,
        acquire: visits.acquire.filter(|_| pair.is_locked[0]),
        doubt: doubt(pair),
    });
    Ok(Suspects {
        list: list.collect(),
        spots: places.spots,
        arrivals,
    })
}

/// Like TSVD (SOSP 2019), this prefers accesses that were close in time. It also weighs what true
/// hand-overs have in common: they pass a block of the heap or a stack, often one that was just
/// filled, and neither side holds a lock.
fn doubt(pair: &Pair) -> u32 {
    let is_passed = !pair.is_global;
    let signs = [
        (is_passed, 4),
        (is_passed && pair.is_filling, 6),
        (pair.is_locked == [false; 2], 3),
        (pair.is_in_one_thread, 4),
    ];
    let weight: u32 = signs.iter().filter(|it| it.0).map(|it| it.1).sum();
    weight + (pair.distance + 1).ilog2() / 3
}
