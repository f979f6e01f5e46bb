//! From a reported race or deadlock to the places where its threads must wait.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::predict::Witness;
use crate::record::steering::Kind;
use crate::report::{Analysis, Deadlock, Race, Step, Subject, short};
use crate::trace::recorded::CodePath;
use crate::trace::{Event, EventId, LineId, Trace, VarId};

/// How many events are searched for a gate. One that is not found only costs a way to try.
const REACH: usize = 1 << 16;
const MOST_PLACES: usize = 16;
const MOST_THIRD_GATES: usize = 8;

/// Something to make happen, with all that the trace says about how.
pub struct Target {
    pub id: String,
    /// Printable, such as "race on `total`".
    pub title: String,
    /// An index into the analyses.
    pub trace: usize,
    /// The other traces that have the same lines, and so get the same outcome.
    pub also_in: Vec<usize>,
    pub subject: Subject,
    pub kind: Kind,
    pub parts: Vec<Part>,
    /// Where other threads do what the witness puts off.
    pub third_gates: Vec<CodePath>,
    /// Whether its accesses are linked by something that orders nothing in the language.
    pub is_linked: bool,
}

/// One thread's part.
#[derive(Clone)]
pub struct Part {
    pub thread: String,
    /// Such as `a.c:12`.
    pub label: String,
    /// Each with the number of functions that are inlined into its line. Empty if another run
    /// cannot recognise the place.
    pub places: Vec<(CodePath, u32)>,
    pub writes: bool,
    /// The acquires of the outermost and the innermost lock that it holds.
    pub outer_gate: Option<CodePath>,
    pub inner_gate: Option<CodePath>,
    /// Where it last took in something from another thread. If it comes there too early, it may
    /// go another way.
    pub entry_gate: Option<CodePath>,
}

/// For each racing line and its variable, one event of each call stack that accesses it there.
pub struct Accesses(FxHashMap<(LineId, VarId), Vec<EventId>>);

impl Accesses {
    pub fn of(analysis: &Analysis) -> Self {
        let trace = &*analysis.trace;
        let key = |event: EventId| Some((trace.line(event), trace.variable(event)?));
        let events = analysis.races.iter().flat_map(|it| &it.accesses);
        let mut all = FxHashMap::from_iter(events.filter_map(|it| Some((key(it.event)?, vec![]))));
        let mut seen = FxHashSet::default();
        for event in trace.events().filter(|it| it.op.is_access()) {
            if let Some(found) = key(event.id).and_then(|key| all.get_mut(&key))
                && seen.insert((trace.site(event.id), event.variable(), event.op.writes()))
            {
                found.push(event.id);
            }
        }
        Self(all)
    }

    /// The event itself comes first.
    fn like(&self, trace: &Trace, event: EventId) -> Vec<EventId> {
        let others = (trace.variable(event)).and_then(|it| self.0.get(&(trace.line(event), it)));
        [&[event][..], others.map_or(&[][..], |it| it)].concat()
    }
}

impl Target {
    pub fn of_race(race: &Race, number: usize, trace: &Trace, accesses: &Accesses) -> Self {
        let part = |step: &Step| Part::new(trace, step, &accesses.like(trace, step.event));
        let events = race.accesses.each_ref().map(|it| it.event);
        let third_gates = race
            .witness
            .as_ref()
            .map(|it| third_gates(trace, it, &events));
        Self {
            id: race.id.clone(),
            title: format!("race on `{}`", short(&race.name)),
            trace: number,
            also_in: Vec::new(),
            subject: race.subject(),
            kind: Kind::Race,
            parts: race.accesses.iter().map(part).collect(),
            third_gates: third_gates.unwrap_or_default(),
            is_linked: race.link().is_some(),
        }
    }

    pub fn of_deadlock(deadlock: &Deadlock, number: usize, trace: &Trace) -> Self {
        let steps = deadlock.waits.iter().map(|it| &it.step);
        let events = Vec::from_iter(steps.clone().map(|it| it.event));
        let third_gates = (deadlock.witness.as_ref()).map(|it| third_gates(trace, it, &events));
        Self {
            id: deadlock.id.clone(),
            title: format!("deadlock on {}", deadlock.name()),
            trace: number,
            also_in: Vec::new(),
            subject: deadlock.subject(),
            kind: Kind::Deadlock,
            parts: steps.map(|it| Part::new(trace, it, &[it.event])).collect(),
            third_gates: third_gates.unwrap_or_default(),
            is_linked: false,
        }
    }

    pub fn can_be_steered(&self) -> bool {
        self.parts.iter().all(|it| !it.places.is_empty())
    }
}

impl Part {
    fn new(trace: &Trace, step: &Step, events: &[EventId]) -> Self {
        let mut places = Vec::new();
        for &event in events {
            let inlined = trace
                .recorded()
                .map_or(0, |it| it.inlined(trace.site(event) as u32));
            let place = code_path(trace, event).map(|path| (path, inlined));
            if places.len() < MOST_PLACES {
                places.extend(place.filter(|it| !places.contains(it)));
            }
        }
        let held = trace.held_at(step.event);
        Self {
            thread: step.thread_label.clone(),
            label: step.label(),
            places,
            writes: events.iter().any(|&it| trace.op(it).writes()),
            outer_gate: held.first().and_then(|it| code_path(trace, it.acquire)),
            inner_gate: held.last().and_then(|it| code_path(trace, it.acquire)),
            entry_gate: entry(trace, step.event).and_then(|it| code_path(trace, it)),
        }
    }
}

fn code_path(trace: &Trace, event: EventId) -> Option<CodePath> {
    trace.recorded()?.code_path(trace.site(event) as u32)
}

/// The thread's read that saw the latest write of another thread, or else its last acquire. In a
/// critical section, the acquire of that stands in.
fn entry(trace: &Trace, access: EventId) -> Option<EventId> {
    let (thread, end) = (trace.thread(access), access.index());
    let earlier = || trace.events_in(end.saturating_sub(REACH)..end).rev();
    let mut reads = FxHashMap::default();
    let read = earlier().filter(|it| it.op.is_access()).find_map(|event| {
        let reader = event.op.writes().then(|| reads.remove(&event.variable()));
        if event.thread != thread {
            return reader.flatten();
        }
        if event.op.reads() {
            reads.insert(event.variable(), event.id);
        }
        None
    });
    let acquire = || earlier().find(|it| it.thread == thread && it.op.acquires());
    let event = read.or_else(|| Some(acquire()?.id))?;
    Some(outside_sections(trace, event))
}

/// Where other threads must wait: before the sections that the witness puts off, and before writes
/// that it leaves out, to what the given events' threads have read on their way.
fn third_gates(trace: &Trace, witness: &Witness, events: &[EventId]) -> Vec<CodePath> {
    let is_third = |it: &Event| events.iter().all(|&own| trace.thread(own) != it.thread);
    let delayed = witness.delayed_steps(trace).take(REACH);
    let delayed = delayed.filter(|it| it.op.acquires() && is_third(it));
    let spoilers = events.iter().flat_map(|event| {
        let around = event.index().saturating_sub(REACH)..trace.len().min(event.index() + REACH);
        let mut read = FxHashSet::default();
        trace.events_in(around).filter(move |it| {
            if it.op.reads() && it.thread == trace.thread(*event) && it.id < *event {
                read.insert(it.variable());
            }
            it.op.writes()
                && read.contains(&it.variable())
                && is_third(it)
                && !witness.contains(trace, it.id)
        })
    });
    let mut sites = FxHashSet::default();
    let mut gates = Vec::new();
    for event in delayed
        .chain(spoilers)
        .filter(|it| sites.insert(trace.site(it.id)))
    {
        let gate = code_path(trace, outside_sections(trace, event.id));
        gates.extend(gate.filter(|it| !gates.contains(it)));
    }
    gates.truncate(MOST_THIRD_GATES);
    gates
}

/// The event, or the acquire that began the critical sections around it.
fn outside_sections(trace: &Trace, event: EventId) -> EventId {
    trace.held_at(event).first().map_or(event, |it| it.acquire)
}
