//! Writes the body of a method.

use std::collections::BTreeMap;

use super::bytes::Put;
use super::code::Handler;
use super::layout::Draft;
use super::opcode::{ILOAD, INVOKESTATIC, ISTORE};
use super::{Attribute, Instruction, Label, Pool, Result, State, Type, frames};

pub struct Assembler<'a> {
    pub pool: &'a mut Pool,
    pub(super) draft: Draft,
    pub(super) handlers: Vec<Handler>,
}

impl<'a> Assembler<'a> {
    pub fn new(pool: &'a mut Pool) -> Self {
        Self {
            pool,
            draft: Draft::default(),
            handlers: Vec::new(),
        }
    }

    pub fn label(&mut self) -> Label {
        self.draft.labels(1)
    }

    pub fn bind(&mut self, label: Label) {
        self.draft.bind(label);
    }

    pub fn emit(&mut self, instruction: Instruction) -> Result<()> {
        match instruction {
            Instruction::Jump(..) | Instruction::Switch(..) => self.draft.branch(instruction, None),
            _ => instruction.write(self.pool, &mut self.draft.bytes)?,
        }
        Ok(())
    }

    /// Instructions without operands.
    pub fn plain(&mut self, opcodes: &[u8]) {
        self.draft.bytes.extend(opcodes);
    }

    pub fn int(&mut self, value: i32) -> Result<()> {
        let instruction = match i16::try_from(value) {
            Ok(short) => Instruction::Push(short),
            Err(_) => Instruction::Constant(self.pool.add_integer(value)?),
        };
        self.emit(instruction)
    }

    pub fn long(&mut self, value: i64) -> Result<()> {
        let constant = self.pool.add_long(value)?;
        self.emit(Instruction::Constant(constant))
    }

    pub fn load(&mut self, kind: &Type, slot: u16) -> Result<()> {
        self.emit(Instruction::Local(ILOAD + kind.opcode_offset(), slot))
    }

    pub fn store(&mut self, kind: &Type, slot: u16) -> Result<()> {
        self.emit(Instruction::Local(ISTORE + kind.opcode_offset(), slot))
    }

    pub fn field(&mut self, opcode: u8, class: &str, name: &str, descriptor: &str) -> Result<()> {
        let field = self.pool.add_field(class, name, descriptor)?;
        self.emit(Instruction::Field(opcode, field))
    }

    pub fn invoke(&mut self, opcode: u8, class: &str, name: &str, descriptor: &str) -> Result<()> {
        let method = self.pool.add_method(class, name, descriptor)?;
        self.emit(Instruction::Invoke(opcode, method))
    }

    pub fn invoke_static(&mut self, class: &str, name: &str, descriptor: &str) -> Result<()> {
        self.invoke(INVOKESTATIC, class, name, descriptor)
    }

    /// The `Code` attribute of a method that needs no stack map.
    pub fn finish(mut self, max_stack: u16, max_locals: u16) -> Result<Attribute> {
        self.draft.settle()?;
        self.write(max_stack, max_locals, &[])
    }

    /// The draft must be settled. A frame at a label counts for more than that of a far jump.
    pub(super) fn stack_map(&mut self, entry: &State, at: &[(Label, State)]) -> Result<Attribute> {
        let mut all = BTreeMap::from_iter(self.draft.frames());
        for (label, state) in at {
            all.insert(self.draft.offset(*label)?, state);
        }
        let bytes = frames::write(&all, entry, self.pool, |it| self.draft.offset(it))?;
        Attribute::new(self.pool, "StackMapTable", bytes)
    }

    /// The draft must be settled.
    pub(super) fn write(self, stack: u16, locals: u16, tables: &[Attribute]) -> Result<Attribute> {
        let (code, mut out) = (self.draft.write()?, Vec::new());
        out.put16(stack);
        out.put16(locals);
        out.put32(code.len() as u32);
        out.extend(code);
        out.put16(self.handlers.len() as u16);
        for handler in &self.handlers {
            for label in [handler.start, handler.end, handler.target] {
                out.put16(self.draft.offset(label)?);
            }
            out.put16(handler.class);
        }
        Attribute::write_all(tables, &mut out);
        Attribute::new(self.pool, "Code", out)
    }
}
