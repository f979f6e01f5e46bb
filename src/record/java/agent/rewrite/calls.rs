//! Rewrites calls: each tells the called method its site, and some stand for events.

use super::method::{Parameters, Rewriter, parameters};
use super::recipes::{self, Recipe};
use super::{Depth, raw};
use crate::classfile::opcode::*;
use crate::classfile::{Instruction, Label, Member, Result, Type, descriptor};
use crate::policy::{self, COPY_SUFFIX, Mode};
use crate::protocol::event::Op;

/// False if a class file certainly calls nothing that stands for an event.
pub fn may_need_hooks(class: &[u8]) -> bool {
    let words: [&[u8]; 4] = [b"misc/Unsafe", b"\x04wait", b"notify", b"arraycopy"];
    (words.iter()).any(|word| class.windows(word.len()).any(|it| it == *word))
}

impl Rewriter<'_> {
    pub fn call(&mut self, label: Label, opcode: u8, index: u16) -> Result<()> {
        let mut instruction = Instruction::Invoke(opcode, index);
        if opcode == INVOKEDYNAMIC {
            self.mark_call(None, false, None)?;
            return self.editor.copy(label, &instruction);
        }
        let method = self.editor.out.pool.member(index)?;
        let (class, name, kind) = (&*method.class, &*method.name, &*method.descriptor);
        if class == raw::UNSAFE {
            return self.raw(label, &instruction, &method);
        }
        if (class, name) == ("java/lang/Object", "<init>") {
            return self.birth(label, &instruction);
        }
        if policy::is_intrinsic(class, name, kind) && !self.is_quiet {
            let copy = format!("{name}{COPY_SUFFIX}");
            instruction =
                Instruction::Invoke(opcode, self.editor.out.pool.add_method(class, &copy, kind)?);
        }
        let has_receiver = opcode != INVOKESTATIC;
        let recipe = self.recipe_for(&method, has_receiver);
        let slots = descriptor::split(kind)?
            .0
            .into_iter()
            .map(descriptor::slots)
            .sum();
        let is_subject = has_receiver && !policy::looks_into_argument(class, name);
        let receiver = self.origins.name_below(slots).filter(|_| is_subject);
        if recipe.is_empty() {
            self.mark_call(Some(&method), false, receiver.as_deref())?;
            return self.editor.copy(label, &instruction);
        }
        let all = parameters(self.spare, has_receiver, kind)?;
        let top = self.spare + slots as u16 + u16::from(has_receiver);
        let names = all
            .iter()
            .map(|it| self.origins.name_below((top - 1 - it.1).into()));
        let names = Vec::from_iter(names.map(|it| Some(format!("{}[]", it?).into())));
        self.spill(&all, has_receiver)?;
        self.steps(&recipe.before, &all, Some(&names))?;
        self.mark_call(Some(&method), recipe.is_quiet, None)?;
        self.editor.copy(label, &instruction)?;
        self.steps(&recipe.after, &all, Some(&names))
    }

    fn recipe_for(&self, method: &Member, has_receiver: bool) -> Recipe {
        let caller = &*self.subject.name;
        let mut recipe = recipes::of_call(caller, &method.class, &method.name, &method.descriptor);
        let is_glue = caller.contains("$$") || caller.contains("LambdaForm");
        let has_elements = policy::has_watched_elements(caller) && self.depth < Depth::Outline;
        let has_elements = has_elements && (self.is_full || is_glue);
        let is_wanted = |it: &recipes::Step| match it.op {
            Op::Load | Op::Store => has_elements,
            _ => self.is_full || is_glue || it.hook == "always",
        };
        recipe.before.retain(is_wanted);
        recipe.after.retain(is_wanted);
        // A static method may have the name of one of `Object`'s.
        let is_objects = matches!(&*method.name, "wait" | "notify" | "notifyAll");
        if is_objects && !has_receiver {
            Recipe::default()
        } else {
            recipe
        }
    }

    /// Copies the arguments of a call into spare variables.
    pub fn spill(&mut self, all: &Parameters, has_receiver: bool) -> Result<()> {
        let (out, (receiver, rest)) = (&mut self.editor.out, all.split_at(has_receiver.into()));
        (rest.iter().rev()).try_for_each(|(kind, slot)| out.store(kind, *slot))?;
        for (kind, slot) in receiver {
            out.plain(&[DUP]);
            out.store(kind, *slot)?;
        }
        rest.iter()
            .try_for_each(|(kind, slot)| out.load(kind, *slot))?;
        let slots = all.iter().map(|it| it.0.slots() as u16).sum();
        self.spares_used = self.spares_used.max(slots);
        Ok(())
    }

    /// Tells the called method where it is called from, or that it is quiet.
    fn mark_call(
        &mut self,
        callee: Option<&Member>,
        is_quiet: bool,
        receiver: Option<&str>,
    ) -> Result<()> {
        let (caller, mode) = (&*self.subject.name, self.subject.mode);
        let is_glue = caller.contains("$$Lambda");
        let is_hushed = |it: &Member| !is_glue && policy::is_quiet_call(caller, mode, &it.class);
        if self.is_quiet || callee.is_some_and(|it| policy::is_leaf(&it.class, &it.name)) {
            return Ok(());
        }
        if is_quiet || callee.is_some_and(is_hushed) {
            self.is_needed = true;
            self.push_context()?;
            return self.hook("callQuietly");
        }
        if self.depth == Depth::Outline {
            return Ok(());
        }
        // A reference to another class's method, such as `list::add`, stands where it is written.
        let host = caller.split("$$Lambda").next().unwrap_or_default();
        if let Some(origin) = self.subject.origin
            && callee.is_some_and(|it| *it.class != *host && policy::mode(&it.class) == Mode::Full)
        {
            return self.log("call", Op::Enter, origin);
        }
        // A bare method that only calls others is no part of any stack.
        let is_needed = self.is_needed || mode == Mode::Full;
        let site = self.site(None, 0, receiver);
        self.log("call", Op::Enter, site)?;
        self.is_needed = is_needed;
        Ok(())
    }

    /// `Object`'s constructor, after which the object can get its id.
    fn birth(&mut self, label: Label, instruction: &Instruction) -> Result<()> {
        let before = self.editor.state.clone().unwrap_or_default();
        self.editor.copy(label, instruction)?;
        let (object, out) = (before.below(0), &mut self.editor.out);
        match object {
            _ if self.subject.mode != Mode::Full => return Ok(()),
            Type::UninitializedThis if before.local(0) == object => out.load(object, 0)?,
            Type::Uninitialized(_) if before.below(1) == object => out.plain(&[DUP]),
            _ => return Ok(()),
        }
        self.is_needed = true;
        self.push_log()?;
        self.hook("born")
    }
}
