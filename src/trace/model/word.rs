//! How a trace spells an operation.

use std::borrow::Cow;

use super::event::Op;

/// The words that a trace may use besides those of [`Op::spelling`]. Waits and notifications are
/// read as markers; `repair` later adds the order that they imply.
/// The last four are for an [`Attempt`], which no trace spells.
const OTHERS: [(&str, Op); 10] = [
    ("rd", Op::Read),
    ("wr", Op::Write),
    ("wait", Op::Dummy),
    ("notify", Op::Dummy),
    ("notifyAll", Op::Dummy),
    ("broadcast", Op::Dummy),
    ("acq", Op::Acquire),
    ("racq", Op::SharedAcquire),
    ("req", Op::Request),
    ("req", Op::Request),
];

const FIRST_OTHER: u8 = 1 + Op::ALL.len() as u8;
const INDEX: u8 = 31;
const UPPER_CASE: u8 = 32;
const CAPITALISED: u8 = 64;
const LOWER_CASE: u8 = UPPER_CASE | CAPITALISED;

/// How a record spells its operation, in seven bits: five for the word, from 1, and two for its
/// letter case. An `Action` uses 0 to mean the usual spelling of its operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(pub u8);

/// What an event does to a condition variable or a monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Wait,
    Notify,
    NotifyAll,
}

/// An attempt to take a lock that is no ordinary acquire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// It succeeded, but would have given up rather than wait for ever.
    Try,
    /// The thread was still waiting when the run ended.
    Blocked { shared: bool },
}

impl Word {
    pub const WAIT: Self = Self(FIRST_OTHER + 2);
    pub const NOTIFY: Self = Self(FIRST_OTHER + 3);
    pub const NOTIFY_ALL: Self = Self(FIRST_OTHER + 4);
    const BROADCAST: Self = Self(FIRST_OTHER + 5);
    const TRY: Self = Self(FIRST_OTHER + 6);
    const TRY_SHARED: Self = Self(FIRST_OTHER + 7);
    const BLOCKED: Self = Self(FIRST_OTHER + 8);
    const BLOCKED_SHARED: Self = Self(FIRST_OTHER + 9);

    pub const fn of(op: Op) -> Self {
        Self(op as u8 + 1)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (1..=Self::BROADCAST.0).map(Self)
    }

    /// Looks a word up, in any letter case.
    pub fn find(name: &[u8]) -> Option<Self> {
        let word = Self::all().find(|word| word.name().as_bytes().eq_ignore_ascii_case(name))?;
        let cases = [0, UPPER_CASE, CAPITALISED, LOWER_CASE].map(|case| Self(word.0 | case));
        let exact = cases.iter().find(|it| it.spelled().as_bytes() == name);
        Some(*exact.unwrap_or(&word))
    }

    fn entry(self) -> (&'static str, Op) {
        let index = self.0 & INDEX;
        match index.checked_sub(FIRST_OTHER) {
            Some(other) => OTHERS[usize::from(other)],
            None => {
                let op = Op::ALL[usize::from(index - 1)];
                (op.spelling(), op)
            }
        }
    }

    pub fn name(self) -> &'static str {
        self.entry().0
    }

    pub fn op(self) -> Op {
        self.entry().1
    }

    /// The name in the letter case that the trace used.
    pub fn spelled(self) -> Cow<'static, str> {
        let name = self.name();
        match self.0 & !INDEX {
            UPPER_CASE => name.to_ascii_uppercase().into(),
            CAPITALISED => (name[..1].to_ascii_uppercase() + &name[1..]).into(),
            LOWER_CASE => name.to_ascii_lowercase().into(),
            _ => name.into(),
        }
    }

    /// The name that `convert` writes.
    pub fn usual(self) -> &'static str {
        match self.signal() {
            Some(_) => self.name(),
            None => self.op().spelling(),
        }
    }

    /// `None` if no event with this operation can be such an attempt.
    pub fn of_attempt(op: Op, attempt: Attempt) -> Option<Self> {
        match (op, attempt) {
            (Op::Acquire, Attempt::Try) => Some(Self::TRY),
            (Op::SharedAcquire, Attempt::Try) => Some(Self::TRY_SHARED),
            (Op::Request, Attempt::Blocked { shared: false }) => Some(Self::BLOCKED),
            (Op::Request, Attempt::Blocked { shared: true }) => Some(Self::BLOCKED_SHARED),
            _ => None,
        }
    }

    #[inline]
    pub fn attempt(self) -> Option<Attempt> {
        match self {
            Self::TRY | Self::TRY_SHARED => Some(Attempt::Try),
            Self::BLOCKED => Some(Attempt::Blocked { shared: false }),
            Self::BLOCKED_SHARED => Some(Attempt::Blocked { shared: true }),
            _ => None,
        }
    }

    pub fn signal(self) -> Option<Signal> {
        match Self(self.0 & INDEX) {
            Self::WAIT => Some(Signal::Wait),
            Self::NOTIFY => Some(Signal::Notify),
            Self::NOTIFY_ALL | Self::BROADCAST => Some(Signal::NotifyAll),
            _ => None,
        }
    }
}
