//! The exact search: tries both ways of each choice that M2 makes only one way.

use crate::predict::m2::{Choice, Constraints, Halt, STEP, Schedule, Solution, Solver, Way};

/// How many of the choices behind the latest dead end are remembered.
const REMEMBERED: usize = 16;

/// A choice on the path from the root of the search to the present constraints.
struct Branch {
    choice: Choice,
    /// The constraints before the choice. They are taken when its second way is tried.
    before: Option<Constraints>,
    /// The savepoint of the clocks before the choice.
    clocks: usize,
}

/// Searches depth first for choices that let closed constraints be scheduled. A contradiction
/// proves that there are none.
pub fn search(solver: &mut Solver, mut constraints: Constraints) -> Result<Solution, Halt> {
    let mut path: Vec<Branch> = Vec::new();
    // Choices that have just failed both ways are tried first after backtracking. If they fail
    // again, the choices in between were not to blame, and their combinations are skipped.
    let mut culprits: Vec<Choice> = Vec::new();
    loop {
        solver.spend(STEP as usize + constraints.order().target_count())?;
        let culprit = culprits
            .iter()
            .copied()
            .find(|&c| solver.is_pending(&constraints, c));
        if culprit.is_none() {
            culprits.clear();
        }
        let latest_releasable = || {
            constraints
                .releasable()
                .iter()
                .max_by_key(|section| section.id)
        };
        let choice = match culprit.or_else(|| latest_releasable().copied().map(Choice::Release)) {
            Some(choice) => choice,
            None => match solver.schedule_as_recorded(&constraints)? {
                Schedule::Done(delays) => return Ok((constraints, delays)),
                Schedule::Stuck(choice) => choice,
            },
        };
        path.push(Branch {
            choice,
            before: Some(constraints.clone()),
            clocks: solver.clocks.savepoint(),
        });

        let mut outcome = solver.choose(&mut constraints, choice, Way::AsRecorded);
        while outcome == Err(Halt::Contradiction) {
            let branch = path.last_mut().ok_or(Halt::Contradiction)?;
            let choice = branch.choice;
            if let Some(before) = branch.before.take() {
                solver.clocks.roll_back(branch.clocks);
                constraints = before;
                outcome = solver.choose(&mut constraints, choice, Way::Reversed);
            } else {
                path.pop();
                if culprits.len() < REMEMBERED && !culprits.contains(&choice) {
                    culprits.push(choice);
                }
            }
        }
        outcome?;
    }
}
