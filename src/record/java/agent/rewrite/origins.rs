//! Follows where the values on the stack came from, within straight-line code. That names arrays
//! and locks, which have no names of their own.

use std::rc::Rc;

use crate::classfile::opcode::*;
use crate::classfile::{Instruction, Pool, Text};
use crate::protocol::definition::short_name;

#[derive(Clone, Default)]
pub enum Origin {
    #[default]
    Unknown,
    /// Such as `Bank.accounts` or `Bank.accounts[]`.
    Named(Text),
    /// An array that only the stack refers to.
    New,
}

#[derive(Default)]
pub struct Origins {
    /// One for each slot.
    stack: Vec<Origin>,
}

impl Origins {
    /// The value that has so many slots above it.
    pub fn below(&self, slots: usize) -> Origin {
        self.stack
            .iter()
            .rev()
            .nth(slots)
            .cloned()
            .unwrap_or_default()
    }

    pub fn name_below(&self, slots: usize) -> Option<Text> {
        match self.below(slots) {
            Origin::Named(name) => Some(name),
            _ => None,
        }
    }

    pub fn forget(&mut self, height: usize) {
        self.stack.clear();
        self.stack.resize(height, Origin::Unknown);
    }

    /// `height` is that of the stack after the instruction.
    pub fn step(&mut self, instruction: &Instruction, height: usize, pool: &Pool) {
        let pushed = match *instruction {
            Instruction::Plain(DUP) => self.below(0),
            Instruction::Plain(DUP2) => return self.stack.extend([self.below(1), self.below(0)]),
            Instruction::Plain(DUP_X1 | DUP_X2 | DUP2_X1..=SWAP) => return self.forget(height),
            Instruction::Plain(AALOAD) => match self.name_below(1) {
                Some(array) => Origin::Named(Rc::from(format!("{array}[]"))),
                None => Origin::Unknown,
            },
            Instruction::Field(GETFIELD | GETSTATIC, index) => match pool.member(index) {
                Ok(field) if field.descriptor.len() > 1 && !field.name.contains('$') => {
                    Origin::Named(format!("{}.{}", short_name(&field.class), field.name).into())
                }
                _ => Origin::Unknown,
            },
            // Both halves have the name of their read-write lock.
            Instruction::Invoke(_, index)
                if (pool.member(index)).is_ok_and(|it| {
                    ["readLock", "writeLock"].contains(&&*it.name)
                        && it.descriptor.starts_with("()L")
                }) =>
            {
                self.below(0)
            }
            Instruction::NewArray(_) | Instruction::Class(ANEWARRAY, _) => Origin::New,
            // What these leave on the stack was there before, and is named as before.
            Instruction::Plain(IASTORE..=POP2 | MONITORENTER | MONITOREXIT)
            | Instruction::Class(CHECKCAST, _)
            | Instruction::Jump(..) => return self.stack.resize(height, Origin::Unknown),
            Instruction::Local(ISTORE..=ASTORE, _) | Instruction::Field(..) => {
                self.stack.resize(height, Origin::Unknown);
                // A copy of a new array may just have been stored.
                self.name_below(0).map_or(Origin::Unknown, Origin::Named)
            }
            _ => Origin::Unknown,
        };
        self.stack.resize(height, Origin::Unknown);
        if let Some(top) = self.stack.last_mut() {
            *top = pushed;
        }
    }
}
