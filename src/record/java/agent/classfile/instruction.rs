//! Instructions, without the short and wide spellings that class files have for them.

use super::bytes::{Put, Reader};
use super::opcode::*;
use super::{Constant, Error, Pool, Result, descriptor};

/// A place in a method. In code as it was read, the label of an instruction is its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub(super) u32);

impl Label {
    pub const FIRST: Self = Self(0);
}

/// A `u8` that comes first is the opcode.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// One without operands.
    Plain(u8),
    Push(i16),
    /// Loads the constant at this index.
    Constant(u16),
    /// A load, a store or `ret`, and its local variable.
    Local(u8, u16),
    Increment(u16, i16),
    Jump(u8, Label),
    /// The default, and the cases in ascending order.
    Switch(u8, Label, Vec<(i32, Label)>),
    /// These three have the index of a constant.
    Field(u8, u16),
    Invoke(u8, u16),
    Class(u8, u16),
    /// The code of a primitive type.
    NewArray(u8),
    /// The class, and the number of dimensions.
    NewArrays(u16, u8),
}

const MALFORMED: Error = Error::Damaged("an instruction is malformed");

impl Instruction {
    pub(super) fn read(input: &mut Reader, offset: u32) -> Result<Self> {
        let target = |distance: i32| Label(offset.wrapping_add_signed(distance));
        let short_local = |first: u8, code: u8| Self::Local(first + code / 4, (code % 4).into());
        let opcode = input.u8()?;
        Ok(match opcode {
            BIPUSH => Self::Push((input.u8()? as i8).into()),
            SIPUSH => Self::Push(input.u16()? as i16),
            LDC => Self::Constant(input.u8()?.into()),
            LDC_W | LDC2_W => Self::Constant(input.u16()?),
            ILOAD..=ALOAD | ISTORE..=ASTORE | RET => Self::Local(opcode, input.u8()?.into()),
            ILOAD_0..=ALOAD_3 => short_local(ILOAD, opcode - ILOAD_0),
            ISTORE_0..=ASTORE_3 => short_local(ISTORE, opcode - ISTORE_0),
            IINC => Self::Increment(input.u8()?.into(), (input.u8()? as i8).into()),
            IFEQ..=JSR | IFNULL | IFNONNULL => {
                Self::Jump(opcode, target((input.u16()? as i16).into()))
            }
            GOTO_W | JSR_W => Self::Jump(opcode - GOTO_W + GOTO, target(input.u32()? as i32)),
            TABLESWITCH | LOOKUPSWITCH => {
                input.take(padding(offset))?;
                let mut number = || input.u32().map(|it| it as i32);
                let default = target(number()?);
                let cases: Result<_> = match opcode {
                    TABLESWITCH => (number()?..=number()?)
                        .map(|key| Ok((key, target(number()?))))
                        .collect(),
                    _ => (0..number()?)
                        .map(|_| Ok((number()?, target(number()?))))
                        .collect(),
                };
                Self::Switch(opcode, default, cases?)
            }
            GETSTATIC..=PUTFIELD => Self::Field(opcode, input.u16()?),
            INVOKEVIRTUAL..=INVOKESTATIC => Self::Invoke(opcode, input.u16()?),
            INVOKEINTERFACE | INVOKEDYNAMIC => Self::Invoke(opcode, (input.u32()? >> 16) as u16),
            NEW | ANEWARRAY | CHECKCAST | INSTANCEOF => Self::Class(opcode, input.u16()?),
            NEWARRAY => Self::NewArray(input.u8()?),
            MULTIANEWARRAY => Self::NewArrays(input.u16()?, input.u8()?),
            WIDE => match input.u8()? {
                IINC => Self::Increment(input.u16()?, input.u16()? as i16),
                it @ (ILOAD..=ALOAD | ISTORE..=ASTORE | RET) => Self::Local(it, input.u16()?),
                _ => return Err(MALFORMED),
            },
            ..JSR_W => Self::Plain(opcode),
            _ => return Err(MALFORMED),
        })
    }

    /// Writes the shortest spelling. Jumps and switches write nothing: `layout` spells them.
    pub(super) fn write(&self, pool: &Pool, out: &mut Vec<u8>) -> Result<()> {
        let mut with_index = |opcode: u8, index: u16, rest: &[u8]| {
            out.push(opcode);
            out.put16(index);
            out.extend(rest);
        };
        match *self {
            Self::Plain(opcode) => out.push(opcode),
            Self::Push(value @ -1..=5) => out.push(ICONST_0.wrapping_add(value as u8)),
            Self::Push(value @ -128..=127) => out.extend([BIPUSH, value as u8]),
            Self::Push(value) => with_index(SIPUSH, value as u16, &[]),
            Self::Constant(index) if is_wide(pool, index)? => with_index(LDC2_W, index, &[]),
            Self::Constant(index @ ..=255) => out.extend([LDC, index as u8]),
            Self::Constant(index) => with_index(LDC_W, index, &[]),
            Self::Local(opcode @ ILOAD..=ALOAD, slot @ ..=3) => {
                out.push(ILOAD_0 + (opcode - ILOAD) * 4 + slot as u8);
            }
            Self::Local(opcode @ ISTORE..=ASTORE, slot @ ..=3) => {
                out.push(ISTORE_0 + (opcode - ISTORE) * 4 + slot as u8);
            }
            Self::Local(opcode, slot @ ..=255) => out.extend([opcode, slot as u8]),
            Self::Local(opcode, slot) => {
                out.extend([WIDE, opcode]);
                out.put16(slot);
            }
            Self::Increment(slot @ ..=255, step @ -128..=127) => {
                out.extend([IINC, slot as u8, step as u8]);
            }
            Self::Increment(slot, step) => {
                out.extend([WIDE, IINC]);
                out.put16(slot);
                out.put16(step as u16);
            }
            Self::Invoke(INVOKEINTERFACE, index) => {
                let method = pool.name_and_type(index)?.1;
                let parameters = descriptor::split(&method)?.0;
                let slots: usize = parameters.into_iter().map(descriptor::slots).sum();
                with_index(INVOKEINTERFACE, index, &[(slots + 1) as u8, 0]);
            }
            Self::Invoke(INVOKEDYNAMIC, index) => with_index(INVOKEDYNAMIC, index, &[0, 0]),
            Self::Field(opcode, at) | Self::Invoke(opcode, at) | Self::Class(opcode, at) => {
                with_index(opcode, at, &[]);
            }
            Self::NewArray(kind) => out.extend([NEWARRAY, kind]),
            Self::NewArrays(class, depth) => with_index(MULTIANEWARRAY, class, &[depth]),
            Self::Jump(..) | Self::Switch(..) => {}
        }
        Ok(())
    }

    pub fn targets(&self) -> impl Iterator<Item = Label> {
        let (first, cases) = match self {
            Self::Jump(_, target) => (Some(*target), &[][..]),
            Self::Switch(_, default, cases) => (Some(*default), &cases[..]),
            _ => (None, &[][..]),
        };
        first.into_iter().chain(cases.iter().map(|it| it.1))
    }

    /// Whether the next instruction can follow it. After `jsr` it does, through `ret`.
    pub fn falls_through(&self) -> bool {
        !matches!(
            self,
            Self::Plain(IRETURN..=RETURN | ATHROW)
                | Self::Jump(GOTO, _)
                | Self::Switch(..)
                | Self::Local(RET, _)
        )
    }
}

/// The bytes after a switch's opcode at this offset, which align its numbers.
pub fn padding(offset: u32) -> usize {
    3 - offset as usize % 4
}

fn is_wide(pool: &Pool, index: u16) -> Result<bool> {
    Ok(match pool.get(index) {
        Constant::Long(_) | Constant::Double => true,
        Constant::Dynamic(..) => descriptor::slots(&pool.name_and_type(index)?.1) == 2,
        _ => false,
    })
}
