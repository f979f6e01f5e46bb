//! Turns the statements of one method into instructions.

use std::collections::HashMap;

use super::syntax::{Expression, Member, Statement};
use super::{Number, library};
use crate::classfile::opcode::*;
use crate::classfile::{
    Assembler, Attribute, Instruction, Label, Result, Type, access, descriptor,
};

const MAX_STACK: u16 = 24;
const OBJECT: &str = "Ljava/lang/Object;";
/// In the order of their opcodes, in which each is next to its opposite.
const COMPARISONS: [&str; 6] = ["==", "!=", "<", ">=", ">", "<="];

#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub class: &'a str,
    pub members: &'a [Member<'a>],
    pub constants: &'a HashMap<String, Number>,
}

/// A field or a method that an expression names.
struct Found {
    class: String,
    descriptor: String,
    is_static: bool,
}

struct Generator<'a, 'p> {
    scope: Scope<'a>,
    out: Assembler<'p>,
    result: &'a str,
    /// The name, type and slot of each variable in scope.
    variables: Vec<(&'a str, &'a str, u16)>,
    slots: u16,
}

pub fn method<'a>(
    scope: Scope<'a>,
    member: &Member<'a>,
    body: &[Statement<'a>],
    out: Assembler,
) -> Result<Attribute> {
    let mut generator = Generator {
        scope,
        out,
        result: member.kind,
        variables: Vec::new(),
        slots: u16::from(member.access & access::STATIC == 0),
    };
    for &(kind, name) in member.parameters.iter().flatten() {
        generator.declare(kind, name);
    }
    generator.block(body)?;
    if member.kind == "V" {
        generator.out.plain(&[RETURN]);
    }
    generator.out.finish(MAX_STACK, generator.slots)
}

fn class_of(descriptor: &str) -> &str {
    &descriptor[1..descriptor.len() - 1]
}

impl<'a> Generator<'a, '_> {
    fn declare(&mut self, kind: &'a str, name: &'a str) {
        self.variables.push((name, kind, self.slots));
        self.slots += descriptor::slots(kind) as u16;
    }

    fn variable(&self, name: &str) -> Option<(&'a str, u16)> {
        let found = self.variables.iter().find(|it| it.0 == name)?;
        Some((found.1, found.2))
    }

    fn block(&mut self, statements: &[Statement<'a>]) -> Result<()> {
        let outer = self.variables.len();
        statements.iter().try_for_each(|it| self.statement(it))?;
        self.variables.truncate(outer);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement<'a>) -> Result<()> {
        let (other, end) = (self.out.label(), self.out.label());
        match statement {
            Statement::Declare(kind, name, value) => {
                self.value_as(kind, value)?;
                self.out.store(&Type::of(kind)?, self.slots)?;
                self.declare(kind, name);
            }
            Statement::Assign(place, value) => self.assign(place, value)?,
            Statement::If(condition, then, otherwise) => {
                self.jump_if(condition, false, other)?;
                self.block(then)?;
                if !otherwise.is_empty() {
                    self.out.emit(Instruction::Jump(GOTO, end))?;
                }
                self.out.bind(other);
                self.block(otherwise)?;
            }
            Statement::While(condition, body) => {
                self.out.bind(other);
                self.jump_if(condition, false, end)?;
                self.block(body)?;
                self.out.emit(Instruction::Jump(GOTO, other))?;
            }
            Statement::Return(None) => self.out.plain(&[RETURN]),
            Statement::Return(Some(value)) => {
                self.value_as(self.result, value)?;
                let opcode = IRETURN + Type::of(self.result)?.opcode_offset();
                self.out.plain(&[opcode]);
            }
            Statement::Evaluate(call) => {
                let slots = descriptor::slots(&self.value(call)?);
                self.out.plain([&[][..], &[POP], &[POP2]][slots]);
            }
        }
        self.out.bind(end);
        Ok(())
    }

    fn assign(&mut self, place: &Expression<'a>, value: &Expression<'a>) -> Result<()> {
        let (owner, name) = match place {
            Expression::Word(name) => (None, name),
            Expression::Field(owner, name) => (Some(&**owner), name),
            _ => panic!("only variables and fields are assigned to"),
        };
        if let Some((kind, slot)) = self.variable(name).filter(|_| owner.is_none()) {
            self.value_as(kind, value)?;
            return self.out.store(&Type::of(kind)?, slot);
        }
        let field = self.member(owner, name, None)?;
        self.value_as(&field.descriptor, value)?;
        let opcode = if field.is_static { PUTSTATIC } else { PUTFIELD };
        (self.out).field(opcode, &field.class, name, &field.descriptor)
    }

    /// Finds a field, or a method with so many parameters, and pushes its object if it has one.
    fn member(
        &mut self,
        owner: Option<&Expression<'a>>,
        name: &str,
        count: Option<usize>,
    ) -> Result<Found> {
        let named = match owner {
            Some(Expression::Word(word)) => library::named(word),
            _ => None,
        };
        let class = match (named, owner) {
            (Some(kind), _) => class_of(kind).into(),
            (None, Some(owner)) => class_of(&self.value(owner)?).into(),
            (None, None) => String::from(self.scope.class),
        };
        let (descriptor, is_static) = if class == self.scope.class {
            let mut members = self.scope.members.iter();
            let own =
                members.find(|it| it.name == name && it.parameters.as_ref().map(Vec::len) == count);
            let own = own.unwrap_or_else(|| panic!("`{name}` is declared"));
            (own.descriptor(), own.access & access::STATIC != 0)
        } else {
            (library::member(name).into(), named.is_some())
        };
        if owner.is_none() && !is_static {
            self.out.emit(Instruction::Local(ALOAD, 0))?;
        }
        Ok(Found {
            class,
            descriptor,
            is_static,
        })
    }

    fn value_as(&mut self, wanted: &str, value: &Expression<'a>) -> Result<()> {
        let kind = self.value(value)?;
        match (&*kind, wanted) {
            ("I", "J") => self.out.plain(&[I2L]),
            (_, "I" | "J" | "Z") | ("I" | "J" | "Z", _) => assert_eq!(kind, wanted),
            _ => {}
        }
        Ok(())
    }

    /// Pushes both, and widens an `int` that meets a `long`. Gives their type.
    fn pair(&mut self, left: &Expression<'a>, right: &Expression<'a>) -> Result<String> {
        let (left, right) = (self.value(left)?, self.value(right)?);
        match (&*left, &*right) {
            ("J", "I") => self.out.plain(&[I2L]),
            // The operands change places twice.
            ("I", "J") => self.out.plain(&[DUP2_X1, POP2, I2L, DUP2_X2, POP2]),
            _ => return Ok(left),
        }
        Ok("J".into())
    }

    /// Gives the value's type.
    fn value(&mut self, value: &Expression<'a>) -> Result<String> {
        match value {
            Expression::Word(word) => self.word(word),
            Expression::Field(owner, name) => self.read(Some(owner), name),
            Expression::Call(owner, name, arguments) => {
                let method = self.member(owner.as_deref(), name, Some(arguments.len()))?;
                let (parameters, result) = descriptor::split(&method.descriptor)?;
                for (kind, argument) in parameters.into_iter().zip(arguments) {
                    self.value_as(kind, argument)?;
                }
                let opcode = [INVOKEVIRTUAL, INVOKESTATIC][usize::from(method.is_static)];
                (self.out).invoke(opcode, &method.class, name, &method.descriptor)?;
                Ok(result.into())
            }
            Expression::New(kind) => {
                self.with_class(NEW, kind)?;
                self.out.plain(&[DUP]);
                (self.out).invoke(INVOKESPECIAL, class_of(kind), "<init>", "()V")?;
                Ok((*kind).into())
            }
            Expression::Cast(kind, inner) => {
                match (&*self.value(inner)?, *kind) {
                    ("I", "J") => self.out.plain(&[I2L]),
                    ("J", "I") => self.out.plain(&[L2I]),
                    _ => self.with_class(CHECKCAST, kind)?,
                }
                Ok((*kind).into())
            }
            Expression::Unary("~", inner) => {
                let kind = self.pair(inner, &Expression::Word("-1"))?;
                self.out.plain(&[IXOR + u8::from(kind == "J")]);
                Ok(kind)
            }
            Expression::Binary("instanceof", inner, class) => {
                let Expression::Word(class) = **class else {
                    panic!("`instanceof` takes a type")
                };
                self.value(inner)?;
                self.with_class(INSTANCEOF, library::named(class).unwrap_or(class))?;
                Ok("Z".into())
            }
            Expression::Binary(operator @ ("<<" | ">>>"), left, right) => {
                let kind = self.value(left)?;
                self.value_as("I", right)?;
                let opcode = if *operator == "<<" { ISHL } else { IUSHR };
                self.out.plain(&[opcode + u8::from(kind == "J")]);
                Ok(kind)
            }
            Expression::Binary(operator @ ("+" | "-" | "*" | "&" | "|" | "^"), left, right) => {
                let kind = self.pair(left, right)?;
                let opcodes = [IADD, ISUB, IMUL, IAND, IOR, IXOR];
                let opcode = opcodes["+-*&|^".find(operator).unwrap_or_default()];
                self.out.plain(&[opcode + u8::from(kind == "J")]);
                Ok(kind)
            }
            condition => {
                let (no, end) = (self.out.label(), self.out.label());
                self.jump_if(condition, false, no)?;
                self.out.int(1)?;
                self.out.emit(Instruction::Jump(GOTO, end))?;
                self.out.bind(no);
                self.out.int(0)?;
                self.out.bind(end);
                Ok("Z".into())
            }
        }
    }

    fn with_class(&mut self, opcode: u8, kind: &str) -> Result<()> {
        let class = self.out.pool.add_class(class_of(kind))?;
        self.out.emit(Instruction::Class(opcode, class))
    }

    fn word(&mut self, word: &str) -> Result<String> {
        let number = word.parse().ok().map(Number::Int);
        let number = number.or_else(|| self.scope.constants.get(word).copied());
        let (pushed, kind) = match (word, number, self.variable(word)) {
            ("null", ..) => (self.out.emit(Instruction::Plain(ACONST_NULL)), OBJECT),
            ("true" | "false", ..) => (self.out.int((word == "true").into()), "Z"),
            (_, Some(Number::Int(value)), _) => (self.out.int(value), "I"),
            (_, Some(Number::Long(value)), _) => (self.out.long(value), "J"),
            (_, _, Some((kind, slot))) => (self.out.load(&Type::of(kind)?, slot), kind),
            _ => return self.read(None, word),
        };
        pushed.map(|()| kind.into())
    }

    fn read(&mut self, owner: Option<&Expression<'a>>, name: &str) -> Result<String> {
        let field = self.member(owner, name, None)?;
        let opcode = if field.is_static { GETSTATIC } else { GETFIELD };
        (self.out).field(opcode, &field.class, name, &field.descriptor)?;
        Ok(field.descriptor)
    }

    /// Jumps if the condition has the `wanted` value.
    fn jump_if(&mut self, condition: &Expression<'a>, wanted: bool, target: Label) -> Result<()> {
        let (first, position) = match condition {
            Expression::Unary("!", inner) => return self.jump_if(inner, !wanted, target),
            Expression::Binary(operator @ ("&&" | "||"), left, right) => {
                let (decisive, end) = (*operator == "||", self.out.label());
                self.jump_if(
                    left,
                    decisive,
                    if decisive == wanted { target } else { end },
                )?;
                self.jump_if(right, wanted, target)?;
                self.out.bind(end);
                return Ok(());
            }
            Expression::Binary(operator, left, right) if COMPARISONS.contains(operator) => {
                let first = match &*self.pair(left, right)? {
                    "I" | "Z" => IF_ICMPEQ,
                    "J" => (self.out.plain(&[LCMP]), IFEQ).1,
                    _ => IF_ACMPEQ,
                };
                (
                    first,
                    COMPARISONS.iter().take_while(|it| *it != operator).count() as u8,
                )
            }
            _ => (self.value_as("Z", condition).and(Ok(IFEQ))?, 1),
        };
        let opcode = first + (position ^ u8::from(!wanted));
        self.out.emit(Instruction::Jump(opcode, target))
    }
}
