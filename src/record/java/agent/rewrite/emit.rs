//! Writes the calls of hooks, with their sites and arguments.

use super::method::{OBJECT, Parameters, Rewriter};
use super::recipes::{Argument, Step};
use crate::classfile::opcode::*;
use crate::classfile::{Error, Instruction, Result, Text, Type};
use crate::hooks;
use crate::protocol::definition::Tag;
use crate::protocol::event::{Action, OP_BITS, Op};

/// Java 5, the first that can load a class as a constant.
const FIRST_WITH_CLASS_CONSTANTS: u16 = 49;

impl Rewriter<'_> {
    pub fn push_class(&mut self, name: &str) -> Result<()> {
        let out = &mut self.editor.out;
        let class = out.pool.add_class(name)?;
        if self.subject.version >= FIRST_WITH_CLASS_CONSTANTS {
            return out.emit(Instruction::Constant(class));
        }
        out.int(0)?;
        out.emit(Instruction::Class(ANEWARRAY, class))?;
        out.invoke(INVOKEVIRTUAL, OBJECT, "getClass", "()Ljava/lang/Class;")?;
        out.invoke(
            INVOKEVIRTUAL,
            "java/lang/Class",
            "getComponentType",
            "()Ljava/lang/Class;",
        )
    }

    pub fn hook(&mut self, name: &str) -> Result<()> {
        (self.editor.out).invoke_static(hooks::CLASS, name, hooks::descriptor(name))
    }

    pub fn push_log(&mut self) -> Result<()> {
        self.editor.out.load(&Type::Null, self.log)
    }

    pub fn push_context(&mut self) -> Result<()> {
        self.push_log()?;
        self.editor.out.load(&Type::Long, self.log + 1)
    }

    /// Defines a site on the current line.
    pub fn site(&mut self, action: Option<Action>, detail: u32, name: Option<&str>) -> u32 {
        let (site, action) = (self.catalogue.new_site(), action.map_or(0, |it| it as u32));
        let numbers = [site, self.line.into(), action, detail];
        self.catalogue
            .define(Tag::Site, &numbers, name.unwrap_or_default());
        site
    }

    /// Calls a hook whose own arguments are on the stack.
    pub fn log(&mut self, hook: &str, op: Op, site: u32) -> Result<()> {
        self.is_needed = true;
        self.push_context()?;
        self.editor.out.int((site << OP_BITS | op as u32) as i32)?;
        self.hook(hook)
    }

    pub fn log_action(
        &mut self,
        hook: &str,
        op: Op,
        action: Action,
        name: Option<&str>,
    ) -> Result<()> {
        let site = self.site(Some(action), 0, name);
        self.log(hook, op, site)
    }

    /// `names` has what the source calls each parameter, if that is known.
    pub fn steps(
        &mut self,
        steps: &[Step],
        all: &Parameters,
        names: Option<&[Option<Text>]>,
    ) -> Result<()> {
        for step in steps {
            (step.arguments.iter()).try_for_each(|&it| self.argument(it, all))?;
            let name = match (step.arguments.first(), names) {
                (Some(&Argument::Parameter(at)), Some(names)) => names[at].as_deref(),
                _ => None,
            };
            let site = self.site(step.action, 0, name);
            self.log(step.hook, step.op, site)?;
        }
        Ok(())
    }

    pub fn argument(&mut self, argument: Argument, all: &Parameters) -> Result<()> {
        let out = &mut self.editor.out;
        match argument {
            Argument::Parameter(at) => out.load(&all[at].0, all[at].1),
            Argument::Int(value) => out.int(value),
            Argument::Result => out.emit(Instruction::Plain(DUP)),
            Argument::LongResult => out.emit(Instruction::Plain(DUP2)),
            Argument::Field(name) => {
                let field = self.fields.iter().find(|it| *it.name == *name);
                let field = field.ok_or(Error::Unknown)?;
                out.load(&Type::Null, all[0].1)?;
                out.field(GETFIELD, &self.subject.name, name, &field.descriptor)
            }
        }
    }
}
