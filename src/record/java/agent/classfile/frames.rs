//! The `StackMapTable` attribute: the types at each place where paths meet.

use std::collections::BTreeMap;

use super::bytes::{Put, Reader};
use super::state::append;
use super::{Error, Label, Pool, Result, State, Type};

pub type Frames = BTreeMap<Label, State>;

const MALFORMED: Error = Error::Damaged("a stack map is malformed");
/// The types without an operand, by their tags.
const SIMPLE: [Type; 7] = [
    Type::Top,
    Type::Int,
    Type::Float,
    Type::Double,
    Type::Long,
    Type::Null,
    Type::UninitializedThis,
];
const OBJECT: u8 = 7;
const UNINITIALIZED: u8 = 8;

/// Kinds of frames. Those around `SAME_FAR` drop or add so many locals as they are away from it.
const ONE_VALUE: u8 = 64;
const ONE_VALUE_FAR: u8 = 247;
const SAME_FAR: u8 = 251;
const FULL: u8 = 255;

pub fn read(attribute: &[u8], entry: &State, pool: &Pool) -> Result<Frames> {
    let (input, mut frames) = (&mut Reader::new(attribute), Frames::new());
    let (mut locals, mut next) = (Vec::from_iter(values(&entry.locals).cloned()), 0);
    let value = |input: &mut Reader| read_type(input, pool);
    for _ in 0..input.u16()? {
        let kind = input.u8()?;
        let distance = match kind {
            ..128 => u16::from(kind % 64),
            128..ONE_VALUE_FAR => return Err(MALFORMED),
            _ => input.u16()?,
        };
        let mut stack = Vec::new();
        match kind {
            ..ONE_VALUE => {}
            ONE_VALUE..=ONE_VALUE_FAR => stack.push(value(input)?),
            FULL => (locals, stack) = (input.list(value)?, input.list(value)?),
            SAME_FAR.. => {
                for _ in SAME_FAR..kind {
                    locals.push(value(input)?);
                }
            }
            _ => {
                let kept = locals.len().checked_sub((SAME_FAR - kind).into());
                locals.truncate(kept.ok_or(MALFORMED)?);
            }
        }
        let offset = u16::try_from(next + u32::from(distance)).or(Err(MALFORMED))?;
        let (locals, stack) = (slots(&locals), slots(&stack));
        frames.insert(Label(offset.into()), State { locals, stack });
        next = u32::from(offset) + 1;
    }
    Ok(frames)
}

fn read_type(input: &mut Reader, pool: &Pool) -> Result<Type> {
    match input.u8()? {
        OBJECT => Ok(Type::Object(pool.class(input.u16()?)?)),
        UNINITIALIZED => Ok(Type::Uninitialized(Label(input.u16()?.into()))),
        tag => SIMPLE.get(usize::from(tag)).cloned().ok_or(MALFORMED),
    }
}

/// `frames` are by their final offsets, and `offset_of` finds the `new` of an uninitialized object.
pub fn write(
    frames: &BTreeMap<u16, &State>,
    entry: &State,
    pool: &mut Pool,
    offset_of: impl Fn(Label) -> Result<u16>,
) -> Result<Vec<u8>> {
    let mut put = |out: &mut Vec<u8>, types: &[&Type]| {
        for &kind in types {
            let (tag, operand) = match kind {
                Type::Object(name) => (OBJECT, Some(pool.add_class(name)?)),
                Type::Uninitialized(label) => (UNINITIALIZED, Some(offset_of(*label)?)),
                _ => (
                    SIMPLE.iter().take_while(|it| *it != kind).count() as u8,
                    None,
                ),
            };
            out.push(tag);
            operand.into_iter().for_each(|it| out.put16(it));
        }
        Ok(())
    };
    let mut out = Vec::new();
    out.put16(frames.len() as u16);
    let (mut before, mut next) = (Vec::from_iter(values(&entry.locals)), 0);
    for (&offset, state) in frames {
        let mut locals = Vec::from_iter(values(&state.locals));
        while locals.pop_if(|it| **it == Type::Top).is_some() {}
        let (stack, distance) = (Vec::from_iter(values(&state.stack)), offset - next);
        let common = locals.len().min(before.len());
        let growth = locals.len() as isize - before.len() as isize;
        let kind = match (locals[..common] == before[..common], growth, stack.len()) {
            (true, 0, values @ ..=1) if distance < 64 => values as u8 * ONE_VALUE + distance as u8,
            (true, 0, 1) => ONE_VALUE_FAR,
            (true, -3..=3, 0) => SAME_FAR.wrapping_add_signed(growth as i8),
            _ => FULL,
        };
        out.push(kind);
        if kind >= ONE_VALUE_FAR {
            out.put16(distance);
        }
        if kind == FULL {
            out.put16(locals.len() as u16);
            put(&mut out, &locals)?;
            out.put16(stack.len() as u16);
        } else {
            put(&mut out, &locals[common..])?;
        }
        put(&mut out, &stack)?;
        (before, next) = (locals, offset.saturating_add(1));
    }
    Ok(out)
}

/// A stack map has one entry for a value of two slots.
fn values(slots: &[Type]) -> impl Iterator<Item = &Type> {
    let mut slots = slots.iter();
    std::iter::from_fn(move || {
        let value = slots.next()?;
        if value.slots() == 2 {
            slots.next();
        }
        Some(value)
    })
}

fn slots(values: &[Type]) -> Vec<Type> {
    let mut slots = Vec::with_capacity(values.len());
    values.iter().for_each(|it| append(&mut slots, it.clone()));
    slots
}
