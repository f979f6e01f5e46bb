//! What the formats of `printf` and `scanf` have in common.

use crate::call::registers::List;
use crate::call::{Call, Original};

/// The part of a format that is still to be read.
pub struct Format<'a>(pub &'a [u8]);

impl Format<'_> {
    /// Goes past the next `%`. `None` at the end.
    pub fn next_directive(&mut self) -> Option<()> {
        self.0 = &self.0[self.0.iter().position(|&byte| byte == b'%')? + 1..];
        Some(())
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// Takes the next byte if it is one of these.
    pub fn take(&mut self, bytes: &[u8]) -> bool {
        self.0
            .first()
            .is_some_and(|next| bytes.iter().any(|it| it == next))
            && self.byte().is_some()
    }

    pub fn number(&mut self) -> Option<usize> {
        let count = self.0.iter().take_while(|it| it.is_ascii_digit()).count();
        let digits = self
            .0
            .split_off(..count)?
            .iter()
            .map(|it| usize::from(it - b'0'));
        digits.reduce(|value, digit| value.saturating_mul(10).saturating_add(digit))
    }

    /// The index of the argument that `2$` names.
    pub fn position(&mut self) -> Option<usize> {
        let mut rest = Format(self.0);
        let index = rest.number().filter(|_| rest.take(b"$"))?.checked_sub(1)?;
        self.0 = rest.0;
        Some(index)
    }

    pub fn length(&mut self) -> Length {
        match () {
            () if self.take(b"h") => [Length::Short, Length::Byte][usize::from(self.take(b"h"))],
            () if self.take(b"l") => [Length::Long, Length::Longest][usize::from(self.take(b"l"))],
            () if self.take(b"Lq") => Length::Longest,
            () if self.take(b"jzZt") => Length::Long,
            () => Length::Plain,
        }
    }
}

/// What `hh`, `h`, nothing, `l` and `L` say of an argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Length {
    Byte,
    Short,
    Plain,
    Long,
    Longest,
}

impl Length {
    pub fn integer_bytes(self) -> usize {
        [1, 2, 4, 8, 8][self as usize]
    }
}

/// Handles a variadic call with `fixed` arguments as a call of its `v` form.
pub fn with_list(
    call: &Call,
    fixed: usize,
    form: &'static Original,
    handler: fn(&Call) -> usize,
) -> Option<usize> {
    let mut list = List::of(call, fixed);
    let call = Call {
        original: Some(form),
        ..call.with(fixed, &raw mut list as usize)
    };
    Some(handler(&call))
}

/// Hooks each function with its `v` form, whose handler takes the index of the format. The list of
/// arguments follows that.
macro_rules! formatted {
    ($($handler:expr, $at:literal => $($name:literal $form:literal),+;)*) => {$($(
        const _: () = {
            original!(FORM = $form);

            fn handler(call: &$crate::call::Call) -> usize {
                let handler: fn(&$crate::call::Call, usize) -> usize = $handler;
                handler(call, $at)
            }

            interpose! {
                handler => $form;
            }
            intercept! {
                |call| super::format::with_list(call, $at + 1, &FORM, handler) => $name;
            }
        };
    )+)*};
}
