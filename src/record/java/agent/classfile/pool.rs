//! The constant pool. It only grows, so whatever is not rewritten keeps its meaning.

use std::collections::HashMap;

use super::bytes::{Put, Reader};
use super::text::{self, Text};
use super::{Error, Result};

/// Numbers are indexes into the pool, apart from the bits of numeric constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// Index 0, the slot after a long or a double, or a constant that no instruction uses.
    Other,
    Utf8(Text),
    Integer(i32),
    Float,
    Long(i64),
    Double,
    Class(u16),
    String(u16),
    /// A field or a method: the tag, the class, and the name and type.
    Member(u8, u16, u16),
    NameAndType(u16, u16),
    /// The kind of reference, and the member.
    MethodHandle(u8, u16),
    MethodType,
    /// A computed constant or call site: its bootstrap method, and the name and type.
    Dynamic(u16, u16),
}

const FIELD: u8 = 9;
const METHOD: u8 = 10;
const INTERFACE_METHOD: u8 = 11;
const WRONG_KIND: Error = Error::Damaged("a constant is of the wrong kind");

/// A field or a method, as an instruction names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub class: Text,
    pub name: Text,
    pub descriptor: Text,
}

#[derive(Clone)]
pub struct Pool {
    constants: Vec<Constant>,
    bytes: Vec<u8>,
    /// The constants that were added. One may repeat an original, which does no harm.
    added: HashMap<Constant, u16>,
    classes: HashMap<Text, u16>,
}

impl Default for Pool {
    fn default() -> Self {
        Self {
            constants: vec![Constant::Other],
            bytes: Vec::new(),
            added: HashMap::new(),
            classes: HashMap::new(),
        }
    }
}

impl Pool {
    pub(super) fn read(input: &mut Reader) -> Result<Self> {
        let (count, mut pool) = (usize::from(input.u16()?), Self::default());
        let bytes = input.span(|input| {
            while pool.constants.len() < count {
                pool.push(read_constant(input)?);
            }
            Ok(())
        })?;
        if pool.constants.len() != count {
            return Err(Error::Damaged("its constants are miscounted"));
        }
        pool.bytes = bytes.to_vec();
        for index in 1..count as u16 {
            if let Ok(name) = pool.class(index) {
                pool.classes.entry(name).or_insert(index);
            }
        }
        Ok(pool)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.put16(self.constants.len() as u16);
        out.extend(&self.bytes);
    }

    /// A hidden class can refer to itself through this one constant only.
    pub(super) fn prefer_class(&mut self, index: u16) -> Result<Text> {
        let name = self.class(index)?;
        self.classes.insert(name.clone(), index);
        Ok(name)
    }

    fn push(&mut self, constant: Constant) {
        let is_wide = matches!(constant, Constant::Long(_) | Constant::Double);
        self.constants.push(constant);
        self.constants.extend(is_wide.then_some(Constant::Other));
    }

    pub fn get(&self, index: u16) -> &Constant {
        (self.constants.get(usize::from(index))).unwrap_or(&Constant::Other)
    }

    pub fn text(&self, index: u16) -> Result<Text> {
        match self.get(index) {
            Constant::Utf8(text) => Ok(text.clone()),
            _ => Err(WRONG_KIND),
        }
    }

    pub fn class(&self, index: u16) -> Result<Text> {
        match *self.get(index) {
            Constant::Class(name) => self.text(name),
            _ => Err(WRONG_KIND),
        }
    }

    pub fn member(&self, index: u16) -> Result<Member> {
        let Constant::Member(_, class, _) = *self.get(index) else {
            return Err(WRONG_KIND);
        };
        let (name, descriptor) = self.name_and_type(index)?;
        Ok(Member {
            class: self.class(class)?,
            name,
            descriptor,
        })
    }

    /// Of a member, or of a computed constant or call site.
    pub fn name_and_type(&self, index: u16) -> Result<(Text, Text)> {
        let (Constant::Member(_, _, pair) | Constant::Dynamic(_, pair)) = *self.get(index) else {
            return Err(WRONG_KIND);
        };
        match *self.get(pair) {
            Constant::NameAndType(name, kind) => Ok((self.text(name)?, self.text(kind)?)),
            _ => Err(WRONG_KIND),
        }
    }

    /// `spell` writes the constant, if it is new.
    fn add(&mut self, constant: Constant, spell: impl FnOnce(&mut Vec<u8>)) -> Result<u16> {
        if let Some(&index) = self.added.get(&constant) {
            return Ok(index);
        }
        // The count must fit in 16 bits, even after a constant of two slots.
        let index = self.constants.len() as u16;
        index.checked_add(2).ok_or(Error::PoolFull)?;
        spell(&mut self.bytes);
        self.push(constant.clone());
        self.added.insert(constant, index);
        Ok(index)
    }

    fn add_indexes(&mut self, constant: Constant, tag: u8, indexes: &[u16]) -> Result<u16> {
        self.add(constant, |out| {
            out.push(tag);
            indexes.iter().for_each(|&index| out.put16(index));
        })
    }

    pub fn add_text(&mut self, text: &str) -> Result<u16> {
        let bytes = text::encode(text);
        let length = u16::try_from(bytes.len()).or(Err(Error::PoolFull))?;
        self.add(Constant::Utf8(text.into()), |out| {
            out.push(1);
            out.put16(length);
            out.extend(bytes);
        })
    }

    pub fn add_integer(&mut self, value: i32) -> Result<u16> {
        let halves = [(value >> 16) as u16, value as u16];
        self.add_indexes(Constant::Integer(value), 3, &halves)
    }

    pub fn add_long(&mut self, value: i64) -> Result<u16> {
        let quarters = [48, 32, 16, 0].map(|shift| (value >> shift) as u16);
        self.add_indexes(Constant::Long(value), 5, &quarters)
    }

    pub fn add_class(&mut self, name: &str) -> Result<u16> {
        if let Some(&index) = self.classes.get(name) {
            return Ok(index);
        }
        let text = self.add_text(name)?;
        let index = self.add_indexes(Constant::Class(text), 7, &[text])?;
        self.classes.insert(name.into(), index);
        Ok(index)
    }

    pub fn mentions(&self, class: &str) -> bool {
        self.classes.contains_key(class)
    }

    pub fn add_field(&mut self, class: &str, name: &str, descriptor: &str) -> Result<u16> {
        self.add_member(FIELD, class, name, descriptor)
    }

    pub fn add_method(&mut self, class: &str, name: &str, descriptor: &str) -> Result<u16> {
        self.add_member(METHOD, class, name, descriptor)
    }

    fn add_member(&mut self, tag: u8, class: &str, name: &str, descriptor: &str) -> Result<u16> {
        let class = self.add_class(class)?;
        let (name, kind) = (self.add_text(name)?, self.add_text(descriptor)?);
        let pair = self.add_indexes(Constant::NameAndType(name, kind), 12, &[name, kind])?;
        self.add_indexes(Constant::Member(tag, class, pair), tag, &[class, pair])
    }
}

fn read_constant(input: &mut Reader) -> Result<Constant> {
    Ok(match input.u8()? {
        1 => {
            let length = input.u16()?;
            Constant::Utf8(text::decode(input.take(length.into())?)?)
        }
        3 => Constant::Integer(input.u32()? as i32),
        4 => input.take(4).and(Ok(Constant::Float))?,
        5 => Constant::Long(i64::from(input.u32()?) << 32 | i64::from(input.u32()?)),
        6 => input.take(8).and(Ok(Constant::Double))?,
        7 => Constant::Class(input.u16()?),
        8 => Constant::String(input.u16()?),
        tag @ FIELD..=INTERFACE_METHOD => Constant::Member(tag, input.u16()?, input.u16()?),
        12 => Constant::NameAndType(input.u16()?, input.u16()?),
        15 => Constant::MethodHandle(input.u8()?, input.u16()?),
        16 => input.take(2).and(Ok(Constant::MethodType))?,
        17 | 18 => Constant::Dynamic(input.u16()?, input.u16()?),
        19 | 20 => input.take(2).and(Ok(Constant::Other))?,
        _ => return Err(Error::Damaged("a constant is of an unknown kind")),
    })
}
