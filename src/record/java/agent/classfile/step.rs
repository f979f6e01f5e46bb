//! What each instruction does to the types. It trusts the code, which the JVM verifies afterwards.

use super::opcode::*;
use super::state::STACK_EMPTY;
use super::{Constant, Error, Instruction, Label, Pool, Result, State, Text, Type, descriptor};
use Type::{Double, Float, Int, Long};

/// The order in which opcodes come for each type.
const NUMBERS: [Type; 4] = [Int, Long, Float, Double];

impl State {
    /// `class` holds the method, and `here` is the instruction's label.
    pub(super) fn step(
        &mut self,
        instruction: &Instruction,
        here: Label,
        class: &Text,
        pool: &Pool,
    ) -> Result<()> {
        let (popped, pushed) = match *instruction {
            Instruction::Plain(opcode @ DUP..=SWAP) => return self.shuffle(opcode),
            Instruction::Plain(AALOAD) => (2, Some(element(self.below(1)))),
            Instruction::Plain(opcode) => plain(opcode),
            Instruction::Push(_) => (0, Some(Int)),
            Instruction::Constant(index) => (0, Some(constant(pool, index)?)),
            Instruction::Local(ALOAD, slot) => match self.local(slot) {
                known if known.is_reference() => (0, Some(known.clone())),
                _ => (0, Some(Type::object("java/lang/Object"))),
            },
            Instruction::Local(opcode @ ILOAD..=DLOAD, _) => (0, Some(number(opcode - ILOAD))),
            Instruction::Local(RET, _) | Instruction::Increment(..) => (0, None),
            Instruction::Local(_, slot) => {
                let value = self.top().clone();
                self.set_local(slot, value.clone());
                (value.slots(), None)
            }
            Instruction::Jump(GOTO | JSR, _) => (0, None),
            Instruction::Jump(IF_ICMPEQ..=IF_ACMPNE, _) => (2, None),
            Instruction::Jump(..) | Instruction::Switch(..) => (1, None),
            Instruction::Field(opcode, index) => {
                let value = Type::of(&pool.name_and_type(index)?.1)?;
                let receiver = usize::from(opcode >= GETFIELD);
                match opcode {
                    GETSTATIC | GETFIELD => (receiver, Some(value)),
                    _ => (receiver + value.slots(), None),
                }
            }
            Instruction::Invoke(opcode, index) => return self.invoke(opcode, index, class, pool),
            Instruction::Class(NEW, _) => (0, Some(Type::Uninitialized(here))),
            Instruction::Class(ANEWARRAY, index) => {
                let element = descriptor::of_class(&pool.class(index)?);
                (1, Some(Type::object(&format!("[{element}"))))
            }
            Instruction::Class(CHECKCAST, index) => (1, Some(Type::Object(pool.class(index)?))),
            Instruction::Class(..) => (1, Some(Int)),
            Instruction::NewArray(kind) => {
                let names = ["[Z", "[C", "[F", "[D", "[B", "[S", "[I", "[J"];
                let name = names.get(usize::from(kind.wrapping_sub(4)));
                let name = name.ok_or(Error::Damaged("an array is of an unknown type"))?;
                (1, Some(Type::object(name)))
            }
            Instruction::NewArrays(index, depth) => {
                (depth.into(), Some(Type::Object(pool.class(index)?)))
            }
        };
        self.pop(popped)?;
        pushed.into_iter().for_each(|it| self.push(it));
        Ok(())
    }

    fn shuffle(&mut self, opcode: u8) -> Result<()> {
        // So many slots on top are copied, and the copy goes below so many others.
        let (copied, skipped) = match opcode {
            SWAP => (1, 1),
            _ => (1 + (opcode - DUP) / 3, (opcode - DUP) % 3),
        };
        let (height, copied) = (self.stack.len(), usize::from(copied));
        let start = height.checked_sub(copied + usize::from(skipped));
        let start = start.ok_or(STACK_EMPTY)?;
        self.stack.extend_from_within(height - copied..);
        self.stack[start..].rotate_right(copied);
        self.pop(usize::from(opcode == SWAP))
    }

    fn invoke(&mut self, opcode: u8, index: u16, class: &Text, pool: &Pool) -> Result<()> {
        let (name, method) = pool.name_and_type(index)?;
        let (parameters, result) = descriptor::split(&method)?;
        self.pop(parameters.into_iter().map(descriptor::slots).sum())?;
        if !matches!(opcode, INVOKESTATIC | INVOKEDYNAMIC) {
            let receiver = self.stack.pop().ok_or(STACK_EMPTY)?;
            if *name == *"<init>" && receiver.is_uninitialized() {
                let made = match receiver {
                    Type::UninitializedThis => class.clone(),
                    _ => pool.member(index)?.class,
                };
                let all = self.locals.iter_mut().chain(&mut self.stack);
                (all.filter(|it| **it == receiver)).for_each(|it| *it = Type::Object(made.clone()));
            }
        }
        if result != "V" {
            self.push(Type::of(result)?);
        }
        Ok(())
    }
}

fn number(position: u8) -> Type {
    NUMBERS[usize::from(position % 4)].clone()
}

/// How many slots it pops, and what it pushes.
fn plain(opcode: u8) -> (usize, Option<Type>) {
    let (popped, pushed) = match opcode {
        ACONST_NULL => (0, Type::Null),
        ICONST_M1..=ICONST_5 => (0, Int),
        LCONST_0 | LCONST_1 => (0, Long),
        FCONST_0..=FCONST_2 => (0, Float),
        DCONST_0 | DCONST_1 => (0, Double),
        IALOAD..=DALOAD => (2, number(opcode - IALOAD)),
        BALOAD..=SALOAD | FCMPL | FCMPG => (2, Int),
        IADD..=DREM => (2 * number(opcode - IADD).slots(), number(opcode - IADD)),
        ISHL..=LUSHR => (number(opcode % 2).slots() + 1, number(opcode % 2)),
        IAND..=LXOR => (2 * number(opcode % 2).slots(), number(opcode % 2)),
        // Each of the four numbers converts to the other three, and then an int to narrower ones.
        I2L..=I2S => match ((opcode - I2L) / 3, (opcode - I2L) % 3) {
            (4, _) => (1, Int),
            (from, to) => (number(from).slots(), number(to + u8::from(to >= from))),
        },
        LCMP | DCMPL | DCMPG => (4, Int),
        ARRAYLENGTH => (1, Int),
        LASTORE | DASTORE => return (4, None),
        IASTORE..=SASTORE => return (3, None),
        POP | MONITORENTER | MONITOREXIT => return (1, None),
        POP2 => return (2, None),
        // A negation keeps its type, and nothing follows a return or a throw.
        _ => return (0, None),
    };
    (popped, Some(pushed))
}

fn element(array: &Type) -> Type {
    let Type::Object(name) = array else {
        return Type::Null;
    };
    let element = name.strip_prefix('[').and_then(|it| Type::of(it).ok());
    (element.filter(Type::is_reference)).unwrap_or_else(|| Type::object("java/lang/Object"))
}

fn constant(pool: &Pool, index: u16) -> Result<Type> {
    Ok(match pool.get(index) {
        Constant::Integer(_) => Int,
        Constant::Float => Float,
        Constant::Long(_) => Long,
        Constant::Double => Double,
        Constant::Class(_) => Type::object("java/lang/Class"),
        Constant::String(_) => Type::object("java/lang/String"),
        Constant::MethodHandle(..) => Type::object("java/lang/invoke/MethodHandle"),
        Constant::MethodType => Type::object("java/lang/invoke/MethodType"),
        _ => Type::of(&pool.name_and_type(index)?.1)?,
    })
}
