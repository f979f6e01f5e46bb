//! What one call stack says about the memory that it uses or allocates.

use super::operand::{Form, Operand, Role, Sort, THIS};
use crate::trace::model::recording::Details;

/// What an event does with its memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Purpose {
    #[default]
    Read,
    Write,
    Lock,
    Signal,
}

/// How much a name is worth; the best comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Worth {
    /// It only says where the memory is.
    Whereabouts,
    Pointee,
    /// What the block was allocated for.
    Owner,
    /// Something that the memory is a part of.
    Whole,
    /// A member of the type that the block was allocated as.
    Layout,
    Member,
    Variable,
}

#[derive(Clone, Copy)]
pub struct Clue<'a> {
    pub operand: &'a Operand,
    pub worth: Worth,
    /// The frame that has the operand, counted from the innermost.
    pub depth: usize,
}

impl Clue<'_> {
    /// A lock is known by the pointer to it.
    pub fn name(&self) -> &str {
        match self.operand.sort {
            Sort::Lock | Sort::Signal => self.operand.name.trim_start_matches('*'),
            _ => &self.operand.name,
        }
    }
}

/// The last identifier of a name: `run` of `Pool::run`, and `workers_` of `Pool::workers_[2]`.
pub fn last_identifier(name: &str) -> &str {
    let mut words = name.rsplit(|c: char| !c.is_alphanumeric() && c != '_');
    (words.find(|word| word.starts_with(|c: char| !c.is_ascii_digit()))).unwrap_or_default()
}

/// The operand, if all that there are have one name.
fn only<'a>(mut operands: impl Iterator<Item = &'a Operand>) -> Option<&'a Operand> {
    let first = operands.next()?;
    operands.all(|it| it.name == first.name).then_some(first)
}

fn is_passed(operand: &&Operand) -> bool {
    matches!(operand.role, Role::Receiver | Role::Argument)
}

/// The operand that the innermost of the user's frames means, and whether it is exactly the memory.
fn choose<'a>(
    operands: impl Iterator<Item = &'a Operand> + Clone,
    purpose: Purpose,
) -> Option<(&'a Operand, bool)> {
    let with = |role: Role| operands.clone().filter(move |it| it.role == role);
    let passed = || operands.clone().filter(is_passed);
    let objects = || passed().filter(|it| it.sort != Sort::Scalar);
    let of_sort = |sort: Sort| match passed().any(|it| it.sort == sort) {
        true => only(passed().filter(|it| it.sort == sort)),
        // Annotations and futures make locks and signals of any type.
        false => only(objects().filter(|it| it.sort != Sort::Signal)),
    };
    let exact = match purpose {
        Purpose::Lock => return of_sort(Sort::Lock).map(|it| (it, it.sort == Sort::Lock)),
        Purpose::Signal => return of_sort(Sort::Signal).map(|it| (it, it.sort == Sort::Signal)),
        _ => only(with(Role::AccessedAtColumn)).or_else(|| only(with(Role::Accessed))),
    };
    let whole = || match purpose {
        Purpose::Write => only(operands.clone().filter(|it| it.is_written)),
        _ => only(objects()),
    };
    let whole = || only(with(Role::Touched)).or_else(whole);
    (exact.map(|it| (it, true))).or_else(|| Some((whole()?, false)))
}

impl Details {
    /// The operands of each of the user's frames, with its depth, innermost first.
    pub(super) fn own_operands(&self, site: u32) -> impl Iterator<Item = (usize, &[Operand])> {
        let frames = self.positions(site).enumerate();
        let own = frames.filter(move |(_, frame)| self.is_own(site, frame.2));
        own.map(|(depth, (site, at, _))| (depth, self.glossary.operands(self.code(site), at)))
    }

    /// `fits` says whether an operand can be the memory at all.
    pub(super) fn clue(
        &self,
        site: u32,
        purpose: Purpose,
        fits: impl Fn(&Operand) -> bool,
    ) -> Option<Clue<'_>> {
        let mut frames = self.own_operands(site);
        let (mut depth, operands) = frames.next()?;
        let (mut operand, is_exact) = choose(operands.iter().filter(|it| fits(it)), purpose)?;
        // What a wrapper is given has its real name in the caller.
        let mut inner = (depth, operand);
        for (outer_depth, operands) in frames {
            // Library code in between may have passed on anything.
            if inner.1.parameter == 0 || outer_depth != inner.0 + 1 {
                break;
            }
            let passed = || operands.iter().filter(is_passed);
            let outer = match inner.1.parameter {
                THIS => only(passed().filter(|it| it.role == Role::Receiver))
                    .or_else(|| only(passed().filter(|it| it.sort == Sort::Lock))),
                number => passed().find(|it| it.argument == number),
            };
            // A condition variable's wrapper also takes a lock, which is not the wrapper.
            let is_other = |it: &Operand| purpose == Purpose::Lock && it.sort == Sort::Signal;
            let Some(outer) = outer.filter(|it| fits(it) && !is_other(it)) else {
                break;
            };
            inner = (outer_depth, outer);
            if outer.form != Form::Pointee || operand.form == Form::Pointee {
                (depth, operand) = inner;
            }
        }
        let worth = match operand.form {
            Form::Pointee => Worth::Pointee,
            _ if !is_exact => Worth::Whole,
            Form::Member => Worth::Member,
            Form::Variable => Worth::Variable,
        };
        Some(Clue {
            operand,
            worth,
            depth,
        })
    }

    /// The frame that has asked for a block, past any wrappers of `malloc`: its depth, whether there
    /// were wrappers, and what it wants the block for.
    pub(super) fn requester(&self, site: u32) -> Option<(usize, bool, Option<&Operand>)> {
        let (mut found, mut is_shifted) = (None, false);
        for (wrappers, (depth, operands)) in self.own_operands(site).enumerate() {
            let with = |role: Role| only(operands.iter().filter(move |it| it.role == role));
            // A library's method allocates for its object.
            let container = with(Role::Receiver).filter(|_| wrappers == 0);
            let wanted = container.or(with(Role::Result)).filter(|_| !is_shifted);
            found = Some((depth, wrappers > 0, wanted));
            match with(Role::Returned).filter(|_| container.is_none()) {
                Some(returned) => is_shifted |= returned.before > 0,
                None => break,
            }
        }
        found
    }

    /// Whether the call in which a clue's local variable lives is part of the stack `now`.
    pub(super) fn is_alive(&self, site: u32, clue: Clue, now: u32) -> bool {
        let frames = |site| Vec::from_iter(self.positions(site).map(|it| it.2));
        let (then, now) = (frames(site), frames(now));
        let then = &then[clue.depth..];
        let Some(now) = now.len().checked_sub(then.len()).map(|at| &now[at..]) else {
            return false;
        };
        let mut pairs = then.iter().zip(now).enumerate();
        pairs.all(|(depth, (a, b))| a.function == b.function && (depth == 0 || a.line == b.line))
    }
}
