//! One deadlock as a SARIF `result`.

use serde_json::{Value, json};

use super::message::{escaped, message};
use super::results::{Results, TitledStack, fingerprints};
use crate::report::explain::{Details, Explanation, MOST_WAITS};
use crate::report::model::words::counted;
use crate::report::model::{Analysis, Deadlock, Wait, steering};
use crate::report::triage::DeadlockEntry;

/// GitHub keeps 100 locations of a result, and each wait has two.
const MOST_RELATED_WAITS: usize = 50;

pub fn rules() -> [Value; 2] {
    let deadlock =
        "Some schedule of the recorded events leaves threads waiting for each other's locks.";
    let fix = "Take the locks in the same order everywhere, or release one before taking the next.";
    let undecided = "A deadlock on these lines was neither proved nor refuted.";
    [
        json!({
            "id": "deadlock",
            "shortDescription": message("Deadlock"),
            "fullDescription": message(deadlock),
            "help": message(fix),
        }),
        json!({
            "id": "undecided-deadlock",
            "shortDescription": message("Undecided deadlock"),
            "fullDescription": message(undecided),
            "help": message("The message of each result gives the cause."),
        }),
    ]
}

impl Results<'_, '_> {
    pub fn deadlock(&mut self, entry: &DeadlockEntry) -> Value {
        let (analysis, deadlock) = (self.analyses[entry.trace], &entry.deadlock);
        let Some(explanation) = Explanation::of_deadlock(&analysis.trace, deadlock) else {
            let why = Vec::from_iter(deadlock.why_undecided.map(|it| format!("Cause: {it}.")));
            let title = "Undecided whether there is a deadlock";
            let mut result = self.cycle(analysis, deadlock, ("undecided-deadlock", title), &why);
            self.leave_open(&mut result);
            return result;
        };
        let hint = Details::of_deadlock(&analysis.trace, deadlock).hint;
        let mut remarks = steering::sentences(deadlock.outcome.as_ref(), &deadlock.crashes);
        remarks.extend(deadlock.happened.then(|| explanation.reason.clone()));
        remarks.extend(deadlock.doubt());
        remarks.extend(hint.map(|hint| format!("Hint: {hint}.")));
        let mut result = self.cycle(analysis, deadlock, ("deadlock", "Deadlock"), &remarks);
        result["properties"]["observed"] = json!(deadlock.happened);
        let findings = (deadlock.outcome.as_ref(), entry.suppression.as_ref());
        self.add_proof(
            &mut result,
            analysis,
            (&explanation, &stacks(deadlock)),
            findings,
        );
        result
    }

    fn cycle(
        &mut self,
        analysis: &Analysis,
        deadlock: &Deadlock,
        (rule, title): (&str, &str),
        remarks: &[String],
    ) -> Value {
        let mut waits = Vec::from_iter(&deadlock.waits);
        if self.is_for_github() {
            // GitHub annotates only the first line, so that should be one that it can show.
            let is_shown = |it: &&Wait| self.locations.is_in_repository(analysis, &it.step);
            let first = waits.iter().position(is_shown);
            waits.rotate_left(first.unwrap_or(0));
        }
        let mut clauses = vec![escaped(&waits[0].describe())];
        for (id, wait) in waits.iter().enumerate().take(MOST_WAITS).skip(1) {
            let text = format!("{}, at {}", wait.describe(), wait.step.label());
            clauses.push(format!("[{}]({id})", escaped(&text)));
        }
        if let more @ 1.. = waits.len().saturating_sub(MOST_WAITS) {
            clauses.push(format!("and {}", counted(more, "more thread")));
        }
        let name = escaped(&deadlock.name());
        let mut text = format!("{title} on {name}: {}.", clauses.join("; "));
        text.extend(remarks.iter().map(|it| format!(" {}", escaped(it))));

        let related = &waits[..waits.len().min(MOST_RELATED_WAITS)];
        let blocked = related.iter().map(|it| (&it.step, it.describe()));
        let held =
            (related.iter()).map(|it| (&it.held, format!("{} took {}", it.step.who(), it.holds())));
        let mut places =
            (blocked.chain(held)).map(|(step, text)| self.locations.of_step(analysis, step, &text));
        let first = places.next();
        let others = Vec::from_iter(places.zip(1..).map(|(mut place, id)| {
            place["id"] = json!(id);
            place
        }));
        let locks = Vec::from_iter(waits.iter().map(|it| &it.step.name));
        let mut result = json!({
            "ruleId": rule,
            "message": {"text": text},
            "locations": [first],
            "relatedLocations": others,
            "properties": {"locks": locks, "trace": self.locations.trace_name(analysis)},
        });
        fingerprints(&mut result, &deadlock.id);
        self.add_stacks(&mut result, analysis, &stacks(deadlock));
        result
    }
}

/// The stacks of both acquires of the first few waits, where the trace has them.
fn stacks(deadlock: &Deadlock) -> Vec<TitledStack<'_>> {
    let both = deadlock.waits.iter().take(MOST_WAITS).flat_map(|wait| {
        let who = wait.step.who();
        [
            (
                format!("Call stack of {who} as it waits for {}", wait.wanted()),
                &wait.stack,
            ),
            (
                format!("Call stack of {who} as it took {}", wait.holds()),
                &wait.held_stack,
            ),
        ]
    });
    let known = both.filter(|(_, frames)| !frames.is_empty());
    Vec::from_iter(known.map(|(title, frames)| (message(&title), frames.as_slice())))
}
