//! Weighs all that is known about some memory, and gives it a name.
//!
//! A wrong name is worse than none. So evidence that contradicts other evidence of the same worth
//! counts for nothing.

use std::cell::OnceCell;

use super::clues::{Clue, Purpose, Worth, last_identifier};
use super::operand::{Operand, Packing, Role, Sort, Storage};
use super::uses::{Home, Region, Sample, Spot};
use crate::trace::model::recording::Details;
use crate::trace::model::{EventId, Op, Trace};

/// How many events back the latest event of a stack's thread is looked for.
const LOOK_BACK: usize = 1 << 14;

/// `malloc` rounds a size up by less than this.
const ROUNDING: u64 = 24;

pub type Verdict = (Worth, String);

/// The memory of one event.
pub struct Question<'a> {
    trace: &'a Trace,
    details: &'a Details,
    event: EventId,
    region: &'a Region,
    offset: u64,
    owner_site: OnceCell<Option<u32>>,
}

impl<'a> Question<'a> {
    pub fn new(trace: &'a Trace, details: &'a Details, event: EventId, spot: Spot) -> Self {
        Self {
            trace,
            details,
            event,
            region: &details.uses.regions[spot.region as usize],
            offset: spot.offset,
            owner_site: OnceCell::new(),
        }
    }

    /// `site` and `purpose` are those of the use whose word counts most.
    pub fn answer(&self, site: u32, purpose: Purpose) -> Option<Verdict> {
        let own = self.clue(site, purpose, self.offset);
        let spelled = own.as_ref().map_or("", Clue::name);
        match &self.region.home {
            Home::Named(name) => return Some((Worth::Variable, name.clone())),
            Home::Global(symbol, Some(layout)) => {
                let path = self.details.glossary.path(*layout, self.offset, spelled);
                return Some((Worth::Variable, tidy(symbol) + &path));
            }
            _ => {}
        }
        let own = own.map(|clue| (clue.worth, clue.name().to_owned()));
        if own.as_ref().is_some_and(|it| it.0 == Worth::Variable) {
            return own;
        }
        // An access that is sure of its member gives way only to a fuller name of that member.
        let agrees = |other: &Verdict| match &own {
            Some((Worth::Member, name)) => last_identifier(name) == last_identifier(&other.1),
            _ => true,
        };
        let others = [self.by_other_uses(), self.by_allocation(spelled)];
        let others = others.into_iter().flatten().filter(agrees);
        // Of equals, the last wins.
        let best = others.chain(own.clone()).max_by_key(|it| it.0);
        best.or_else(|| match &self.region.home {
            Home::Global(symbol, _) if self.offset == 0 => Some((Worth::Owner, tidy(symbol))),
            _ => Some((Worth::Whereabouts, self.whereabouts()?)),
        })
    }

    fn clue(&self, site: u32, purpose: Purpose, offset: u64) -> Option<Clue<'a>> {
        self.details.clue(site, purpose, |it| self.fits(it, offset))
    }

    fn fits(&self, operand: &Operand, offset: u64) -> bool {
        let home = &self.region.home;
        let is_at_home = match operand.storage {
            Storage::Unknown => true,
            Storage::Global => matches!(home, Home::Global(..)),
            Storage::Stack => matches!(home, Home::Stack(_)),
        };
        let is_exact = matches!(operand.role, Role::Accessed | Role::AccessedAtColumn);
        let has_room =
            || operand.before <= offset && offset.saturating_add(operand.after) <= self.region.size;
        match home {
            Home::Heap(_) if operand.sort == Sort::Container => true,
            Home::Heap(_) if is_exact => is_at_home && has_room(),
            _ => is_at_home,
        }
    }

    /// The best name on which the other uses of this memory agree.
    fn by_other_uses(&self) -> Option<Verdict> {
        let near = |it: &&Sample| (it.low..it.high.saturating_add(it.size)).contains(&self.offset);
        let clues = self
            .region
            .samples
            .iter()
            .filter(near)
            .filter_map(|sample| {
                let clue = self.clue(sample.site, sample.purpose, sample.low)?;
                let object_size = clue.operand.before.saturating_add(clue.operand.after);
                (sample.covers(self.offset, object_size) && self.is_same_object(sample, clue))
                    .then_some(clue)
            });
        let mut clues = Vec::from_iter(clues.filter(|clue| clue.worth > Worth::Pointee));
        clues.sort_by_key(|clue| std::cmp::Reverse(clue.worth));
        let mut levels = clues.chunk_by(|a, b| a.worth == b.worth);
        let agreed = levels.find(|level| level.iter().all(|it| it.name() == level[0].name()))?;
        Some((agreed[0].worth, agreed[0].name().to_owned()))
    }

    /// Whether a sample speaks of what is in this memory at the time of the event.
    fn is_same_object(&self, sample: &Sample, clue: Clue) -> bool {
        match &self.region.home {
            Home::Stack(owner) if clue.operand.storage == Storage::Stack => {
                let now = self.owner_site.get_or_init(|| self.latest_site(owner));
                now.is_some_and(|now| self.details.is_alive(sample.site, clue, now))
            }
            Home::Stack(_) => (sample.first..=sample.last).contains(&self.event.0),
            // A variable names one block, and the sample may be of another.
            _ => self.region.blocks == 1 || clue.worth != Worth::Variable,
        }
    }

    /// Where a thread was at the time of the event.
    fn latest_site(&self, name: &str) -> Option<u32> {
        let trace = self.trace;
        let earlier = self.event.index().saturating_sub(LOOK_BACK)..self.event.index() + 1;
        let forks = trace.forks_of(trace.thread(self.event)).iter();
        let events = trace.events_in(earlier).rev();
        let mut other = None;
        let mut events = events.chain(forks.map(|&fork| trace.get(fork)));
        let latest = events.find(|event| {
            let is_owner = other != Some(event.thread) && trace.thread_name(event.thread) == name;
            other = (!is_owner).then_some(event.thread);
            is_owner && event.op != Op::Begin && trace.site(event.id) != 0
        });
        latest.map(|event| trace.site(event.id) as u32)
    }

    fn by_allocation(&self, spelled: &str) -> Option<Verdict> {
        let Home::Heap(site) = self.region.home else {
            return None;
        };
        let (_, _, wanted) = self.details.requester(site)?;
        let (wanted, size, glossary) = (wanted?, self.region.size, &self.details.glossary);
        if wanted.role == Role::Receiver || wanted.sort == Sort::Container && wanted.after == 0 {
            return Some((Worth::Owner, wanted.name.clone()));
        }
        let pointer = wanted.name.strip_prefix('*').filter(|_| wanted.after > 0)?;
        let spare = size.checked_sub(wanted.before.checked_add(wanted.after)?)?;
        let offset = self.offset.checked_sub(wanted.before)?;
        let is_first = offset < wanted.after;
        if wanted.layout == 0 {
            let name = match is_first && spare < ROUNDING {
                true if wanted.sort == Sort::Lock => pointer.into(),
                true => wanted.name.clone(),
                false if wanted.packing == Packing::Array => format!("{pointer}[]"),
                false => return None,
            };
            return Some((Worth::Owner, name));
        }
        let offset = match wanted.packing {
            // An object with a large alignment does not follow the counters at once.
            Packing::Shared if spare >= ROUNDING => return None,
            _ if is_first || glossary.is_open_ended(wanted.layout) => offset,
            Packing::Array => offset % wanted.after,
            _ => return None,
        };
        let member = glossary.member(wanted.layout, offset, spelled)?;
        Some((Worth::Layout, member))
    }

    fn whereabouts(&self) -> Option<String> {
        match &self.region.home {
            &Home::Heap(site) => {
                let (depth, ..) = self.details.requester(site)?;
                let place = self
                    .details
                    .place(self.details.positions(site).nth(depth)?.2)?;
                let file = place.file.rsplit('/').next()?;
                Some(format!("memory allocated at {file}:{}", place.line))
            }
            Home::Stack(owner) => Some(format!(
                "memory on the stack of {}",
                self.details.uses.labels.get(owner)?
            )),
            Home::Unknown if self.details.glossary.has_operands() => {
                Some("mapped or thread-local memory".into())
            }
            _ => None,
        }
    }
}

/// A symbol as the source spells it. A function's static variable loses its function.
fn tidy(symbol: &str) -> String {
    let name = symbol.replace("(anonymous namespace)::", "");
    let name = name.replace("[abi:cxx11]", "");
    // gcc writes `f(int)::count`, and clang in C `f.count`.
    let in_function = |at: usize| Some(at + name[at..].find("::")? + 2);
    let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.');
    let start = match name.chars().all(is_plain) {
        true => name.rfind('.').map(|dot| dot + 1),
        false if name.starts_with("guard variable") => None,
        false => name.rfind(')').and_then(in_function),
    };
    name[start.unwrap_or(0)..].to_owned()
}
