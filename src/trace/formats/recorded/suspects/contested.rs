//! The first pass: the bytes that have two conflicting accesses which are not in the fixed order.
//!
//! These are the bytes that the survey of `reduce` keeps if it is shown no locks, no atomics and no
//! signals. Threads then seldom change their clocks, which is when the survey is fastest.

use super::fixed::FixedEvents;
use crate::trace::formats::recorded::codec::{
    Access, Budget, Definition, Event, Failure, Kind, Strided, Visitor,
};
use crate::trace::formats::recorded::reduce::{Findings, Survey};

pub struct Contested {
    survey: Survey,
    fixed: FixedEvents,
    body: Vec<Strided>,
}

impl Contested {
    pub fn new(budget: Budget) -> Self {
        let mut survey = Survey::new(budget);
        // By the language's rules, a plain read learns nothing from the write that it sees.
        survey.define(&Definition::Language);
        Self {
            survey,
            fixed: FixedEvents::default(),
            body: Vec::new(),
        }
    }

    pub fn finish(self) -> Findings {
        self.survey.finish()
    }
}

#[inline(always)]
fn plain(access: Access) -> Access {
    let kind = match access.kind.writes() {
        true => Kind::Write,
        false => Kind::Read,
    };
    Access { kind, ..access }
}

impl Visitor for Contested {
    fn define(&mut self, definition: &Definition) {
        self.fixed.define(definition);
        self.survey.define(definition);
    }

    #[inline]
    fn event(&mut self, event: Event) {
        if let Some(event) = self.fixed.pick(event) {
            self.survey.event(event);
        }
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        self.survey.access(thread, plain(access));
    }

    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        body.clone_into(&mut self.body);
        (self.body.iter_mut()).for_each(|it| it.first = plain(it.first));
        self.survey.repeat(thread, &self.body, rounds);
    }

    fn check(&self) -> Result<(), Failure> {
        self.survey.check()
    }
}
