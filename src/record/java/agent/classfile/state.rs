//! The types of the local variables and of the stack, as the JVM's verifier sees them.

use super::{Declaration, Error, Label, Result, Text, access, descriptor};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// Unusable, or the second slot of a long or a double.
    Top,
    Int,
    Float,
    Long,
    Double,
    Null,
    /// `this` in a constructor, before it has called another.
    UninitializedThis,
    /// The result of the `new` at this label, before its constructor has run.
    Uninitialized(Label),
    /// A class or an array, by its name in the constant pool.
    Object(Text),
}

impl Type {
    pub fn object(name: &str) -> Self {
        Self::Object(name.into())
    }

    pub fn of(descriptor: &str) -> Result<Self> {
        let class = descriptor.strip_prefix('L');
        Ok(
            match (descriptor, class.and_then(|it| it.strip_suffix(';'))) {
                (_, Some(class)) => Self::object(class),
                ("B" | "C" | "I" | "S" | "Z", _) => Self::Int,
                ("F", _) => Self::Float,
                ("J", _) => Self::Long,
                ("D", _) => Self::Double,
                _ if descriptor.starts_with('[') => Self::object(descriptor),
                _ => return Err(Error::Damaged("a descriptor is malformed")),
            },
        )
    }

    pub fn slots(&self) -> usize {
        1 + usize::from(matches!(self, Self::Long | Self::Double))
    }

    pub fn is_uninitialized(&self) -> bool {
        matches!(self, Self::UninitializedThis | Self::Uninitialized(_))
    }

    pub fn is_reference(&self) -> bool {
        matches!(self, Self::Null | Self::Object(_)) || self.is_uninitialized()
    }

    /// What to add to `iload`, `istore` or `ireturn` to get the opcode for this type.
    pub fn opcode_offset(&self) -> u8 {
        match self {
            Self::Int => 0,
            Self::Long => 1,
            Self::Float => 2,
            Self::Double => 3,
            _ => 4,
        }
    }

    /// A type that holds for both. Without loading classes, two of them only share `Object`.
    fn join(&self, other: &Self) -> Self {
        match (self, other) {
            _ if self == other => self.clone(),
            (Self::Null, it @ Self::Object(_)) | (it @ Self::Object(_), Self::Null) => it.clone(),
            (Self::Object(_), Self::Object(_)) => Self::object("java/lang/Object"),
            _ => Self::Top,
        }
    }
}

/// A long or a double takes two entries, of which the second is [`Type::Top`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State {
    pub locals: Vec<Type>,
    pub stack: Vec<Type>,
}

pub const STACK_EMPTY: Error = Error::Damaged("an instruction lacks its operands");

impl State {
    pub fn at_entry(class: &Text, method: &Declaration) -> Result<Self> {
        let mut locals = Vec::new();
        if !method.is(access::STATIC) {
            locals.push(match &*method.name {
                "<init>" if **class != *"java/lang/Object" => Type::UninitializedThis,
                _ => Type::Object(class.clone()),
            });
        }
        for parameter in descriptor::split(&method.descriptor)?.0 {
            append(&mut locals, Type::of(parameter)?);
        }
        let stack = Vec::new();
        Ok(Self { locals, stack })
    }

    pub fn local(&self, slot: u16) -> &Type {
        self.locals.get(usize::from(slot)).unwrap_or(&Type::Top)
    }

    /// The entry that has so many slots of the stack above it.
    pub fn below(&self, slots: usize) -> &Type {
        self.stack.iter().rev().nth(slots).unwrap_or(&Type::Top)
    }

    /// The value on top of the stack, whatever its size.
    pub fn top(&self) -> &Type {
        match self.below(1) {
            wide @ (Type::Long | Type::Double) => wide,
            _ => self.below(0),
        }
    }

    pub(super) fn push(&mut self, value: Type) {
        append(&mut self.stack, value);
    }

    pub(super) fn pop(&mut self, slots: usize) -> Result<()> {
        let height = self.stack.len().checked_sub(slots).ok_or(STACK_EMPTY)?;
        self.stack.truncate(height);
        Ok(())
    }

    pub(super) fn set_local(&mut self, slot: u16, value: Type) {
        let slot = usize::from(slot);
        let end = slot + value.slots();
        self.locals.resize(end.max(self.locals.len()), Type::Top);
        if slot > 0 && self.locals[slot - 1].slots() == 2 {
            self.locals[slot - 1] = Type::Top;
        }
        self.locals[end - 1] = Type::Top;
        self.locals[slot] = value;
    }

    /// Widens it to hold for another way into the same place. True if that changed it.
    pub(super) fn join(&mut self, other: &Self) -> Result<bool> {
        if self.stack.len() != other.stack.len() {
            return Err(Error::Damaged("two paths leave different stacks"));
        }
        let mut has_changed = self.locals.len() > other.locals.len();
        self.locals.truncate(other.locals.len());
        let locals = self.locals.iter_mut().zip(&other.locals);
        for (own, other) in locals.chain(self.stack.iter_mut().zip(&other.stack)) {
            let joined = own.join(other);
            has_changed |= *own != joined;
            *own = joined;
        }
        Ok(has_changed)
    }
}

pub fn append(slots: &mut Vec<Type>, value: Type) {
    let is_wide = value.slots() == 2;
    slots.push(value);
    slots.extend(is_wide.then_some(Type::Top));
}
