//! The body of a method, as it was read.

use super::bytes::Reader;
use super::frames::{self, Frames};
use super::opcode::JSR;
use super::{Attribute, Class, Declaration, Error, Instruction, Label, Pool, Result, State, Text};

/// Java 6.
pub const FIRST_WITH_FRAMES: u16 = 50;

pub struct Code {
    pub(super) class: Text,
    pub(super) max_stack: u16,
    pub max_locals: u16,
    /// In bytes.
    pub length: u32,
    pub instructions: Vec<(Label, Instruction)>,
    pub handlers: Vec<Handler>,
    pub(super) attributes: Vec<Attribute>,
    pub(super) entry: State,
    pub(super) frames: Frames,
    /// False if the frames were inferred. They are then too vague for the JVM's verifier.
    pub(super) declares_frames: bool,
    /// Where each line starts, in ascending order.
    pub(super) lines: Vec<(Label, u16)>,
}

/// An entry of the exception table.
#[derive(Clone, Copy)]
pub struct Handler {
    pub start: Label,
    pub end: Label,
    pub target: Label,
    /// The constant of the class that it catches, or 0 for all.
    pub class: u16,
}

impl Code {
    /// `None` for a method that is abstract or native.
    pub fn read(class: &Class, method: &Declaration) -> Result<Option<Self>> {
        let Some(bytes) = Attribute::find(&method.attributes, "Code") else {
            return Ok(None);
        };
        let input = &mut Reader::new(bytes);
        let (max_stack, max_locals, length) = (input.u16()?, input.u16()?, input.u32()?);
        if !(1..=0xFFFF).contains(&length) {
            return Err(Error::Damaged("a method has an impossible length"));
        }
        let (body, mut instructions) = (&mut Reader::new(input.take(length as usize)?), Vec::new());
        while !body.rest.is_empty() {
            let offset = length - body.rest.len() as u32;
            instructions.push((Label(offset), Instruction::read(body, offset)?));
        }
        let handlers = input.list(|input| {
            Ok(Handler {
                start: label(input)?,
                end: label(input)?,
                target: label(input)?,
                class: input.u16()?,
            })
        })?;
        let attributes = Attribute::read_all(input, &class.pool)?;
        let mut lines = Vec::new();
        for table in (attributes.iter()).filter(|it| *it.name == *"LineNumberTable") {
            lines.extend(Reader::new(&table.bytes).list(|it| Ok((label(it)?, it.u16()?)))?);
        }
        lines.sort_by_key(|it| it.0);
        let mut code = Self {
            class: class.name.clone(),
            max_stack,
            max_locals,
            length,
            instructions,
            handlers,
            attributes,
            entry: State::at_entry(&class.name, method)?,
            frames: Frames::new(),
            declares_frames: false,
            lines,
        };
        let is_valid = |it: Label| code.position(it).is_some();
        let ends = code.handlers.iter().flat_map(|it| [it.start, it.end]);
        if !(code.targets().chain(ends.filter(|it| it.0 != length))).all(is_valid) {
            return Err(Error::Damaged("a jump leads to no instruction"));
        }
        let declared = (class.version >= FIRST_WITH_FRAMES).then(|| code.declared(&class.pool));
        match declared.flatten() {
            Some(frames) => (code.frames, code.declares_frames) = (frames, true),
            None => code.frames = code.infer_frames(&class.pool)?,
        }
        Ok(Some(code))
    }

    /// `None` if they do not fit the code. The JVM runs such code if it is for Java 6, or if it
    /// does not verify the class.
    fn declared(&self, pool: &Pool) -> Option<Frames> {
        let frames = match Attribute::find(&self.attributes, "StackMapTable") {
            Some(table) => frames::read(table, &self.entry, pool).ok()?,
            None => Frames::new(),
        };
        let is_subroutine = |it: &(_, _)| matches!(it.1, Instruction::Jump(JSR, _));
        let fits = self.targets().all(|it| frames.contains_key(&it))
            && frames.keys().all(|&it| self.position(it).is_some())
            && !self.instructions.iter().any(is_subroutine);
        fits.then_some(frames)
    }

    /// Where jumps and exceptions lead.
    pub(super) fn targets(&self) -> impl Iterator<Item = Label> {
        let jumps = self.instructions.iter().flat_map(|it| it.1.targets());
        jumps.chain(self.handlers.iter().map(|it| it.target))
    }

    /// The index of the instruction that starts there.
    pub fn position(&self, label: Label) -> Option<usize> {
        (self.instructions.binary_search_by_key(&label, |it| it.0)).ok()
    }

    /// Whether a jump or an exception may lead there.
    pub fn is_joint(&self, label: Label) -> bool {
        self.frames.contains_key(&label)
    }

    /// The source line of an instruction, or 0 if the class file does not say.
    pub fn line(&self, label: Label) -> u16 {
        let earlier = &self.lines[..self.lines.partition_point(|it| it.0 <= label)];
        earlier.last().map_or(0, |it| it.1)
    }
}

fn label(input: &mut Reader) -> Result<Label> {
    input.u16().map(|offset| Label(offset.into()))
}
