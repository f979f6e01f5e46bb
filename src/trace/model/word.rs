//! How a trace spells an operation.

use std::borrow::Cow;

use super::event::Op;

/// The words that a trace may use besides those of [`Op::spelling`]. Waits and notifications are
/// read as markers; `repair` later adds the order that they imply.
const OTHERS: [(&str, Op); 6] = [
    ("rd", Op::Read),
    ("wr", Op::Write),
    ("wait", Op::Dummy),
    ("notify", Op::Dummy),
    ("notifyAll", Op::Dummy),
    ("broadcast", Op::Dummy),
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

impl Word {
    pub const WAIT: Self = Self(FIRST_OTHER + 2);
    pub const NOTIFY: Self = Self(FIRST_OTHER + 3);
    pub const NOTIFY_ALL: Self = Self(FIRST_OTHER + 4);
    const BROADCAST: Self = Self(FIRST_OTHER + 5);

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

    pub fn signal(self) -> Option<Signal> {
        match Self(self.0 & INDEX) {
            Self::WAIT => Some(Signal::Wait),
            Self::NOTIFY => Some(Signal::Notify),
            Self::NOTIFY_ALL | Self::BROADCAST => Some(Signal::NotifyAll),
            _ => None,
        }
    }
}
