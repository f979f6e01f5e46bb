//! Rewrites one method: its start, its ends, and each instruction that matters.

use super::origins::Origins;
use super::recipes::{self, Argument, Recipe};
use super::{Depth, Subject, quiet};
use crate::catalogue::Catalogue;
use crate::classfile::opcode::*;
use crate::classfile::{
    Attribute, Class, Code, Declaration, Editor, Instruction, Label, Result, Text, Type, access,
    descriptor,
};
use crate::hooks;
use crate::policy::{COPY_SUFFIX, Mode};
use crate::protocol::definition::{Tag, short_name};
use crate::protocol::event::{Action, Op};

pub const OBJECT: &str = "java/lang/Object";

/// The type and the variable of each parameter.
pub type Parameters = Vec<(Type, u16)>;

pub struct Rewriter<'a> {
    pub editor: Editor<'a>,
    pub subject: &'a Subject,
    pub catalogue: &'a mut Catalogue,
    pub depth: Depth,
    pub origins: Origins,
    pub method: &'a Declaration,
    pub fields: &'a [Declaration],
    pub line: u16,
    /// The variables of the log, the entry and the method's monitor come first, and then spare ones.
    pub log: u16,
    pub spare: u16,
    pub spares_used: u16,
    /// Whether its own accesses are recorded, and whether it is always quiet.
    pub is_full: bool,
    pub is_quiet: bool,
    /// Whether it has anything to log, or a call to mark. If not, it is left as it was.
    pub is_needed: bool,
    pub sets_finals: bool,
}

/// How a method treats its caller's being quiet or not.
#[derive(Clone, Copy)]
enum Start {
    Same,
    Loud,
    Quiet,
    QuietIf(&'static str, Argument),
}

pub fn parameters(first: u16, receiver: bool, method: &str) -> Result<Parameters> {
    let receiver = receiver.then_some("Ljava/lang/Object;");
    let (mut all, mut slot) = (Vec::new(), first);
    for kind in receiver.into_iter().chain(descriptor::split(method)?.0) {
        all.push((Type::of(kind)?, slot));
        slot += descriptor::slots(kind) as u16;
    }
    Ok(all)
}

/// Whether the last instruction sets a probe of JaCoCo's, which all threads do without a lock. Their
/// array is in the variable after the parameters.
fn is_probe(instructions: &[(Label, Instruction)], own: &Parameters) -> bool {
    let probes = own.iter().map(|it| it.0.slots() as u16).sum();
    instructions
        .last_chunk()
        .is_some_and(|[array, _, value, store]| {
            array.1 == Instruction::Local(ALOAD, probes)
                && value.1 == Instruction::Plain(ICONST_0 + 1)
                && store.1 == Instruction::Plain(BASTORE)
        })
}

/// The new `Code` attribute, if the method needs one.
pub fn rewrite(
    class: &mut Class,
    index: usize,
    code: &Code,
    subject: &Subject,
    depth: Depth,
    catalogue: &mut Catalogue,
) -> Result<Option<Attribute>> {
    let method = &class.methods[index];
    let recipe = recipes::of_method(&subject.name, &method.name, &method.descriptor);
    let start = match (&*method.name, recipe.quiet_if) {
        ("<clinit>", _) if subject.is_jdk => Start::Quiet,
        ("<clinit>", _) => Start::Loud,
        (name, _) if quiet::is_loud(&subject.name, name) => Start::Loud,
        (name, _) if quiet::is_quiet(&subject.name, name) => Start::Quiet,
        (_, Some((hook, argument))) => Start::QuietIf(hook, argument),
        _ => Start::Same,
    };
    let is_quiet = matches!(start, Start::Quiet);
    let is_full = subject.mode == Mode::Full && !is_quiet;
    let has_monitor = is_full && method.is(access::SYNCHRONIZED) && *method.name != *"<clinit>";
    let kept = [Type::object(hooks::CLASS), Type::Long, Type::object(OBJECT)];
    let kept = &kept[..2 + usize::from(has_monitor)];
    let (log, saved) = (code.max_locals, catalogue.pending.len());
    let name = method.name.trim_end_matches(COPY_SUFFIX);
    let is_hidden = subject.mode == Mode::Bare;
    catalogue.define(Tag::Method, &[subject.number, is_hidden.into()], name);
    let mut rewriter = Rewriter {
        editor: Editor::new(code, &mut class.pool, kept),
        subject,
        catalogue,
        depth,
        origins: Origins::default(),
        method,
        fields: &class.fields,
        line: code.line(Label::FIRST),
        log,
        spare: log.saturating_add(kept.len() as u16 + 1),
        spares_used: 0,
        is_full,
        is_quiet,
        is_needed: !matches!(start, Start::Same),
        sets_finals: false,
    };
    rewriter.body(code, start, &recipe, has_monitor)?;
    if !rewriter.is_needed {
        rewriter.catalogue.pending.truncate(saved);
        return Ok(None);
    }
    rewriter.editor.finish(rewriter.spares_used).map(Some)
}

impl Rewriter<'_> {
    fn body(
        &mut self,
        code: &Code,
        start: Start,
        recipe: &Recipe,
        has_monitor: bool,
    ) -> Result<()> {
        let own = parameters(0, !self.method.is(access::STATIC), &self.method.descriptor)?;
        self.start(start, &own)?;
        if has_monitor {
            self.enter_own_monitor()?;
        }
        self.rewrite_hidden_class()?;
        if self.is_recorded_initialiser() {
            self.editor.out.int(self.subject.number as i32)?;
            self.push_context()?;
            self.hook("initialising")?;
        }
        self.steps(&recipe.before, &own, None)?;
        for (index, (label, instruction)) in code.instructions.iter().enumerate() {
            self.line = code.line(*label);
            self.editor.begin(*label);
            let height = self.editor.state.as_ref().map(|it| it.stack.len());
            if code.is_joint(*label) {
                self.origins.forget(height.unwrap_or_default());
            }
            if height.is_some() && matches!(instruction, Instruction::Plain(IRETURN..=RETURN)) {
                self.steps(&recipe.after, &own, None)?;
                self.freeze()?;
                self.finish(start, has_monitor)?;
            }
            let is_probe = self.subject.has_probes && is_probe(&code.instructions[..=index], &own);
            match height.filter(|_| !is_probe) {
                Some(_) => self.instruction(index, *label, instruction)?,
                None => self.copy(index, *label, instruction)?,
            }
            let height = self.editor.state.as_ref().map_or(0, |it| it.stack.len());
            self.origins.step(instruction, height, self.editor.out.pool);
        }
        // No handler can cover the start of a constructor.
        if (has_monitor || !matches!(start, Start::Same)) && *self.method.name != *"<init>" {
            self.editor.catch_all();
            self.finish(start, has_monitor)?;
            self.editor.out.plain(&[ATHROW]);
        }
        Ok(())
    }

    fn instruction(&mut self, index: usize, label: Label, instruction: &Instruction) -> Result<()> {
        let has_accesses = self.is_full && self.depth < Depth::Outline;
        match *instruction {
            Instruction::Invoke(opcode, method) => self.call(label, opcode, method)?,
            Instruction::Field(opcode, field) if has_accesses => {
                self.field(label, opcode, field)?
            }
            Instruction::Plain(opcode @ (IALOAD..=SALOAD | IASTORE..=SASTORE)) if has_accesses => {
                self.element(label, opcode)?;
            }
            Instruction::NewArray(_) | Instruction::Class(ANEWARRAY, _) if has_accesses => {
                self.copy(index, label, instruction)?;
                self.is_needed = true;
                self.editor.out.plain(&[DUP]);
                self.push_log()?;
                return self.hook("bornArray");
            }
            // The JIT compiles a method only if all that may throw under a monitor has a handler that
            // leaves it, and nothing in that handler can throw before it does.
            Instruction::Plain(MONITORENTER) if self.is_full => {
                let name = self.origins.name_below(0).or_else(|| self.type_on_top());
                self.editor.out.plain(&[DUP]);
                self.log_action("wantMonitor", Op::Want, Action::Acquire, name.as_deref())?;
                self.copy(index, label, instruction)?;
                return self.log_action("haveMonitor", Op::Act, Action::Acquire, name.as_deref());
            }
            Instruction::Plain(MONITOREXIT) if self.is_full => {
                self.editor.out.plain(&[DUP]);
                self.copy(index, label, instruction)?;
                return self.log_action("leftMonitor", Op::Act, Action::Release, None);
            }
            _ => self.editor.copy(label, instruction)?,
        }
        self.editor.end(index);
        Ok(())
    }

    /// The declared class of the object on top of the stack, if that says anything.
    fn type_on_top(&self) -> Option<Text> {
        match self.editor.state.as_ref()?.below(0) {
            Type::Object(name) if ![OBJECT, "java/lang/Class"].contains(&&**name) => {
                Some(short_name(name).into())
            }
            _ => None,
        }
    }

    fn copy(&mut self, index: usize, label: Label, instruction: &Instruction) -> Result<()> {
        self.editor.copy(label, instruction)?;
        self.editor.end(index);
        Ok(())
    }

    /// Whether running the method shows that its class is initialised.
    pub fn uses_own_class(&self) -> bool {
        self.method.is(access::STATIC) || *self.method.name == *"<init>"
    }

    fn start(&mut self, start: Start, own: &Parameters) -> Result<()> {
        match start {
            Start::Quiet => self.editor.out.int(1)?,
            Start::QuietIf(hook, argument) => {
                self.argument(argument, own)?;
                self.hook(hook)?;
            }
            _ => {}
        }
        self.hook("current")?;
        self.editor.out.plain(&[DUP]);
        self.editor.out.store(&Type::Null, self.log)?;
        if let Start::Same | Start::Loud = start {
            let is_used = !self.subject.is_jdk && self.uses_own_class();
            self.is_needed |= is_used;
            self.editor.out.int(if is_used {
                self.subject.number as i32
            } else {
                0
            })?;
        }
        self.hook(match start {
            Start::Same => "enter",
            Start::Loud => "enterLoud",
            _ => "enterQuiet",
        })?;
        self.editor.out.store(&Type::Long, self.log + 1)
    }

    fn enter_own_monitor(&mut self) -> Result<()> {
        match self.method.is(access::STATIC) {
            true => self.push_class(&self.subject.name)?,
            false => self.editor.out.load(&Type::Null, 0)?,
        }
        self.editor.out.plain(&[DUP]);
        self.editor.out.store(&Type::Null, self.log + 3)?;
        let suffix = if self.method.is(access::STATIC) {
            ".class"
        } else {
            ""
        };
        let name = short_name(&self.subject.name) + suffix;
        let site = self.site(Some(Action::Acquire), 0, Some(&name));
        let method = [
            &self.subject.name,
            &self.method.name,
            &self.method.descriptor,
        ];
        (self.catalogue.synchronized).insert(method.map(|it| (**it).into()), site);
        self.log("wantMonitor", Op::Want, site)?;
        self.log_action("haveMonitor", Op::Act, Action::Acquire, Some(&name))
    }

    /// All hidden classes are defined through this one method.
    fn rewrite_hidden_class(&mut self) -> Result<()> {
        let is_it = self.subject.name.starts_with("java/lang/System$")
            && *self.method.name == *"defineClass"
            && self.method.descriptor.contains("ZILjava/lang/Object;)");
        if is_it {
            let (loader, bytes, flags) = (1, 4, 7);
            self.editor.out.load(&Type::Null, loader)?;
            self.editor.out.load(&Type::Null, bytes)?;
            self.editor.out.load(&Type::Int, flags)?;
            self.hook("define")?;
            self.editor.out.store(&Type::Null, bytes)?;
        }
        Ok(())
    }

    fn is_recorded_initialiser(&self) -> bool {
        *self.method.name == *"<clinit>" && !self.subject.is_jdk
    }

    fn freeze(&mut self) -> Result<()> {
        let this = self.editor.state.as_ref().map(|it| it.local(0));
        if self.sets_finals && this == Some(&Type::Object(self.subject.name.clone())) {
            self.editor.out.load(&Type::Null, 0)?;
            self.log_action("mark", Op::Act, Action::Freeze, None)?;
        }
        Ok(())
    }

    /// Comes before each return, and before an exception leaves a method that has something to undo.
    fn finish(&mut self, start: Start, has_monitor: bool) -> Result<()> {
        if has_monitor {
            self.editor.out.load(&Type::Null, self.log + 3)?;
            self.log_action("leftMonitor", Op::Act, Action::Release, None)?;
        }
        if self.is_recorded_initialiser() {
            self.editor.out.int(self.subject.number as i32)?;
            self.log_action("initialised", Op::Act, Action::Initialised, None)?;
        }
        self.push_context()?;
        self.hook(if let Start::Same = start {
            "leave"
        } else {
            "leaveFlipped"
        })
    }
}
