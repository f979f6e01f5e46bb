//! What the run suggests about the cause of a race, and its remedy.

use super::census::{self, Share, Uses};
use super::link;
use crate::report::model::words::{counted, grouped, short};
use crate::report::model::{Race, Step};
use crate::trace::{EventId, LockId, Section, Trace};

/// One printable clause for each race. All of them together cost one pass over the trace.
pub fn of_each(trace: &Trace, races: &[&Race]) -> Vec<Option<String>> {
    let variable = |race: &Race| trace.variable(race.accesses[0].event);
    let census = census::take(trace, races.iter().filter_map(|race| variable(race)));
    let hint = |race: &&Race| {
        let uses = variable(race).and_then(|variable| census.get(&variable));
        let held = race.accesses.each_ref().map(|it| trace.held_at(it.event));
        let of_link = race.link().map(|it| link::remedy(trace, it));
        of_link
            .or_else(|| end_of_life(trace, race))
            .or_else(|| under_read_lock(trace, race, &held))
            .or_else(|| half_atomic(race))
            .or_else(|| from_locks(trace, race, &held, uses?))
    };
    races.iter().map(hint).collect()
}

fn end_of_life(trace: &Trace, race: &Race) -> Option<String> {
    (0..2).find_map(|side| {
        let verb = race.accesses[side].ending(trace)?;
        let act = match verb {
            "free" => "frees the memory",
            "close" => "closes the descriptor",
            _ => "destroys it",
        };
        let [ender, user] = [side, 1 - side].map(|at| race.accesses[at].who());
        Some(format!(
            "{ender} {act} while {user} can still use it; {verb} it only once that use has ended"
        ))
    })
}

fn under_read_lock(trace: &Trace, race: &Race, held: &[Vec<Section>; 2]) -> Option<String> {
    let shared = |side: usize| held[side].iter().filter(|it| it.shared);
    let Some(common) = shared(0).find(|it| shared(1).any(|other| other.lock == it.lock)) else {
        let only_shares = |side: usize| held[side].iter().all(|it| it.shared);
        let side = (0..2)
            .find(|&it| race.accesses[it].op.writes() && !held[it].is_empty() && only_shares(it))?;
        let [writer, other] = [side, 1 - side].map(|at| these(race, &[&race.accesses[at]]));
        return Some(format!(
            "{writer} holds {} only as a read lock, and {other} not at all; take it for both, and \
             as a write lock to write",
            name(trace, held[side].last()?.acquire)
        ));
    };
    let writers = match race.accesses.each_ref().map(|it| it.op.writes()) {
        [true, true] => "both writes hold",
        _ => "the write holds",
    };
    let lock = name(trace, common.acquire);
    Some(format!(
        "{writers} {lock} only as a read lock; take it as a write lock"
    ))
}

fn half_atomic(race: &Race) -> Option<String> {
    let atomic = (race.accesses.iter()).position(|it| it.op.is_atomic() && it.word.is_none())?;
    let [atomic, plain] = [atomic, 1 - atomic].map(|side| &race.accesses[side]);
    Some(format!(
        "{}'s access is atomic but {}'s {} is not; make it atomic too, or order it before the other",
        atomic.who(),
        plain.who(),
        plain.kind()
    ))
}

fn from_locks(trace: &Trace, race: &Race, held: &[Vec<Section>; 2], uses: &Uses) -> Option<String> {
    let lacking = |lock: LockId| {
        let sides = (0..2).filter(|&side| held[side].iter().all(|it| it.lock != lock));
        Vec::from_iter(sides.map(|side| &race.accesses[side]))
    };
    let share = |lock: LockId| {
        let mut lines = Vec::from_iter(lacking(lock).iter().map(|it| trace.line(it.event)));
        lines.dedup();
        uses.share(lock, &lines)
    };
    let best = |side: usize| held[side].iter().max_by_key(|it| share(it.lock).held);
    let own = [0, 1].map(|side| Some(best(side)?.acquire));

    // The lock that most of the other accesses hold is the one that was meant to guard them all.
    let candidates = uses.commonest.into_iter().chain(own.into_iter().flatten());
    let candidates = candidates.filter_map(|acquire| Some((acquire, trace.lock(acquire)?)));
    let usual = candidates
        .max_by_key(|it| share(it.1).held)
        .and_then(|(acquire, lock)| {
            let (share, lacking) = (share(lock), lacking(lock));
            // The partner may be the read and the write of one `x++`.
            let is_only_the_partner = lacking.len() == 1 && !uses.counts_lines && {
                let lines = race.accesses.each_ref().map(|it| trace.line(it.event));
                share.held == 1
                    || share.held == 2 && lines[0] != lines[1] && uses.share(lock, &lines).held == 0
            };
            let is_usual = share.held > 0
                && 2 * share.held >= share.total
                && !share.is_contested()
                && !is_only_the_partner;
            (is_usual && !lacking.is_empty()).then(|| {
                let (others, name) = (others(&share, lacking.len(), uses), name(trace, acquire));
                format!("{others} {name}; take it for {} too", these(race, &lacking))
            })
        });
    // What a container's own code or libc works on cannot be made atomic.
    let mut innermost = race.stacks.iter().filter_map(|stack| stack.first());
    let is_by_libc = (race.accesses.iter()).any(|it| trace.callee(it.event).is_some());
    let is_java = trace.recorded().is_some_and(|it| it.is_java());
    let mutex = if is_java { "lock" } else { "mutex" };
    let atomic = if is_by_libc || innermost.any(|it| it.is_library) {
        ""
    } else if is_java {
        ", or use a volatile field or an atomic class"
    } else {
        " or make it atomic"
    };
    Some(match (own, usual) {
        ([Some(a), Some(b)], usual) => {
            let locks = match [name(trace, a), name(trace, b)] {
                [a, b] if a == b => format!("each the {a} of another object"),
                [a, b] => format!("{a} and {b}"),
            };
            let advice = usual.map_or("; take the same one for both".into(), |it| {
                format!(", and {it}")
            });
            format!("the two hold different locks, {locks}{advice}")
        }
        (_, Some(usual)) => usual,
        ([Some(acquire), None] | [None, Some(acquire)], None) => {
            let side = usize::from(own[0].is_none());
            let [with, without] = [side, 1 - side].map(|at| these(race, &[&race.accesses[at]]));
            let advice = match share(trace.lock(acquire)?).is_contested() {
                true => {
                    format!(", and others hold other locks; guard all with one {mutex}{atomic}")
                }
                false => "; take the same lock for both".into(),
            };
            format!(
                "{with} holds {} but {without} holds no lock{advice}",
                name(trace, acquire)
            )
        }
        ([None, None], None) => match uses.commonest {
            None => format!("no access holds a lock; guard it with a {mutex}{atomic}"),
            Some(_) => format!(
                "neither holds a lock, though some other accesses do; guard all with one {mutex}{atomic}"
            ),
        },
    })
}

/// "the other 14 accesses hold". `racing` accesses lack the lock, and their lines are not counted.
fn others(share: &Share, racing: usize, uses: &Uses) -> String {
    let [held, total] = [share.held, share.total].map(|count| grouped(count as u64));
    let is_all = share.held == share.total;
    if uses.counts_lines {
        let lines = counted(share.total, "line");
        return match is_all {
            true => format!("the other accesses, on {lines}, hold"),
            false => format!("the accesses on {held} of the other {lines} hold"),
        };
    }
    let part = if is_all {
        String::new()
    } else {
        format!("{held} of ")
    };
    let hold = if share.held == 1 { "holds" } else { "hold" };
    match (share.total, share.apart == racing) {
        (1, _) => "the one access on another line holds".into(),
        (_, true) => format!("{part}the other {total} accesses {hold}"),
        (_, false) => format!("{part}the {total} accesses on other lines {hold}"),
    }
}

/// "the write", "T1's write" or "these two".
fn these(race: &Race, accesses: &[&Step]) -> String {
    match accesses {
        [one] if race.accesses[0].kind() != race.accesses[1].kind() => {
            format!("the {}", one.kind())
        }
        [one] => format!("{}'s {}", one.who(), one.kind()),
        _ => "these two".into(),
    }
}

fn name(trace: &Trace, acquire: EventId) -> String {
    format!("`{}`", short(&trace.source_name(acquire)))
}
