//! A race that the language's rules leave unordered, and the link that only looked like
//! synchronisation.

use super::{Case, Role, Row};
use crate::predict::{Link, Weakness};
use crate::report::model::Step;
use crate::report::model::words::short;
use crate::trace::Trace;

/// The write and the read. One that exists only in the model becomes the call that it stands for.
fn ends(trace: &Trace, link: Link) -> [Step; 2] {
    let words = match link.weakness {
        Weakness::Signal => ["signal", "wake on"],
        Weakness::FailedTry => ["take", "fail to take"],
        _ => ["use", "use"],
    };
    [(link.write, words[0]), (link.read, words[1])].map(|(event, word)| {
        let mut step = Step::new(trace, event);
        if trace.is_model_only(event) {
            step.word = Some(word);
        }
        step
    })
}

/// What the link is, where, and why it orders nothing.
pub fn fault(trace: &Trace, link: Link) -> String {
    let [write, read] = ends(trace, link);
    let name = short(&name_of(trace, link, &read));
    let (stored, loaded) = (write.label(), read.label());
    match link.weakness {
        Weakness::RacyFlag => format!(
            "it follows from the race on the flag `{name}`, which is not atomic and so orders \
             nothing (set at {stored}, read at {loaded})"
        ),
        Weakness::BenignFlag => format!(
            "the flag `{name}` orders nothing, since it is not atomic, though its own race is \
             marked benign (set at {stored}, read at {loaded})"
        ),
        Weakness::Relaxed { write, read } => {
            let how = match (write, read) {
                (true, true) => {
                    format!("stored relaxed at {stored} and loaded relaxed at {loaded}")
                }
                (true, false) => format!("stored relaxed at {stored}"),
                (false, _) => format!("loaded relaxed at {loaded}"),
            };
            format!("the flag `{name}` is {how}, which orders nothing")
        }
        Weakness::FailedTry => format!(
            "a failed trylock orders nothing, and {} only failed to take `{name}` at {loaded}",
            read.who()
        ),
        Weakness::Signal => format!(
            "a condition variable's signal orders nothing, and only the signal of `{name}` at \
             {stored} lies between the two"
        ),
        Weakness::Other => format!(
            "the two are only linked by `{name}`, which {} used at {loaded} after {} did at {stored}, and that orders nothing",
            read.who(),
            write.who()
        ),
    }
}

fn name_of(trace: &Trace, link: Link, read: &Step) -> String {
    match trace.is_model_only(link.read) {
        true => read.name.clone(),
        false => trace
            .source_name_of_race([link.write, link.read])
            .into_owned(),
    }
}

pub(super) fn remedy(trace: &Trace, link: Link) -> String {
    let [_, read] = ends(trace, link);
    let name = short(&name_of(trace, link, &read));
    match link.weakness {
        Weakness::RacyFlag | Weakness::BenignFlag => {
            format!(
                "make `{name}` atomic, with a release store and an acquire load, or guard both accesses with a mutex"
            )
        }
        Weakness::Relaxed {
            write: true,
            read: true,
        } => format!(
            "store `{name}` with memory_order_release, and load it with memory_order_acquire"
        ),
        Weakness::Relaxed { write: true, .. } => {
            format!("store `{name}` with memory_order_release")
        }
        Weakness::Relaxed { .. } => format!("load `{name}` with memory_order_acquire"),
        Weakness::FailedTry => {
            format!("take `{name}` before the access; seeing it taken is not enough")
        }
        Weakness::Signal => {
            format!(
                "make both accesses under the mutex of `{name}`, or set and test a condition under it"
            )
        }
        Weakness::Other => {
            "hand the data over with a mutex, or with a release store and an acquire load".into()
        }
    }
}

/// Access, link and access. The witness of such a race is no schedule that could be shown.
pub(super) fn rows(case: &Case, link: Option<Link>) -> Vec<Row> {
    let [first, second] =
        (case.accesses).map(|it| (Step::new(case.trace, it), Role::Race, "races"));
    let between = link.into_iter().flat_map(|link| {
        let notes = match link.weakness {
            Weakness::RacyFlag | Weakness::BenignFlag => ["not atomic"; 2],
            Weakness::Relaxed { write, read } => [
                if write { "does not release" } else { "" },
                if read { "does not acquire" } else { "" },
            ],
            _ => ["", "orders nothing"],
        };
        ends(case.trace, link).into_iter().zip(notes)
    });
    let between = between.filter(|(step, _)| !case.accesses.contains(&step.event));
    let between = between.map(|(step, note)| (step, Role::Link, note));
    let steps = [first].into_iter().chain(between).chain([second]);
    Vec::from_iter(
        steps
            .zip(1..)
            .map(|((step, role, note), position)| Row::Step {
                step,
                position: Some(position),
                role,
                note: note.into(),
            }),
    )
}
