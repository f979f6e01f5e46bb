//! Rewrites the accesses to fields and elements. A write is logged before it, and a read after it.

use super::Depth;
use super::method::Rewriter;
use super::origins::Origin;
use crate::classfile::opcode::*;
use crate::classfile::{Instruction, Label, Member, Result, Type, descriptor};
use crate::protocol::definition::{flag, short_name};
use crate::protocol::event::Op;
use crate::{hooks, policy};

/// In the order of the opcodes.
const ELEMENTS: [(&str, &str); 8] = [
    ("I", "int"),
    ("J", "long"),
    ("F", "float"),
    ("D", "double"),
    ("Ljava/lang/Object;", "Object"),
    ("B", "byte"),
    ("C", "char"),
    ("S", "short"),
];

impl Rewriter<'_> {
    pub fn field(&mut self, label: Label, opcode: u8, index: u16) -> Result<()> {
        let (member, instruction) = (
            self.editor.out.pool.member(index)?,
            Instruction::Field(opcode, index),
        );
        let (is_static, is_write) = (opcode <= PUTSTATIC, matches!(opcode, PUTSTATIC | PUTFIELD));
        let slots = descriptor::slots(&member.descriptor);
        let known = self.catalogue.find(self.subject.loader, &member);
        let known = known.map(|(field, class)| (field, (!class.is_jdk).then_some(class.number)));
        let state = self.editor.state.as_ref();
        let is_unborn =
            opcode == PUTFIELD && state.is_some_and(|it| it.below(slots).is_uninitialized());
        match known.map(|(field, used)| (field.op(is_write), field, used)) {
            _ if is_unborn => self.editor.copy(label, &instruction),
            Some((Op::Skip, _, used)) => {
                self.editor.copy(label, &instruction)?;
                let is_implied = |it| it == self.subject.number && self.uses_own_class();
                (used.filter(|&it| is_static && !is_implied(it)))
                    .map_or(Ok(()), |it| self.use_class(it))
            }
            Some((op @ (Op::Read | Op::Write), field, _)) if !is_static => {
                let kept = flag::FINAL | flag::REFERENCE;
                self.sets_finals |= is_write && field.flags & kept == kept;
                let site = self.site(None, field.number, None);
                if is_write || policy::changes_characters(&self.subject.name, &self.method.name) {
                    match is_write {
                        true => self.copy_object_over(slots),
                        false => self.editor.out.plain(&[DUP]),
                    }
                    self.editor.out.int(0)?;
                    self.log("write", Op::Write, site)?;
                    return self.editor.copy(label, &instruction);
                }
                self.editor.out.plain(&[DUP]);
                self.editor.copy(label, &instruction)?;
                self.editor
                    .out
                    .plain([&[SWAP][..], &[DUP2_X1, POP2]][slots - 1]);
                self.editor.out.int(0)?;
                self.log("read", op, site)
            }
            Some((op, field, _)) if !is_static => {
                let site = self.site(None, field.number, None);
                hooks::set_site(site, op, 0, 0);
                self.bracket(label, opcode, index, &member, site)
            }
            _ => {
                let site = self.site(None, 0, None);
                let names = [&member.class, &member.name, &member.descriptor];
                (self.catalogue.unresolved).insert(site, names.map(|it| (**it).into()));
                self.bracket(label, opcode, index, &member, site)
            }
        }
    }

    /// Pushes the object that lies under a value of so many slots.
    fn copy_object_over(&mut self, slots: usize) {
        let ways = [&[DUP2, POP][..], &[DUP2_X1, POP2, DUP_X2]];
        self.editor.out.plain(ways[slots - 1]);
    }

    fn use_class(&mut self, class: u32) -> Result<()> {
        self.is_needed = true;
        self.editor.out.int(class as i32)?;
        self.push_context()?;
        self.hook("use")
    }

    /// For a field that may be volatile. The hooks then hold a lock around the access, so whatever
    /// may load or initialise a class comes first.
    fn bracket(
        &mut self,
        label: Label,
        opcode: u8,
        index: u16,
        member: &Member,
        site: u32,
    ) -> Result<()> {
        let slots = descriptor::slots(&member.descriptor);
        let op = if matches!(opcode, PUTSTATIC | PUTFIELD) {
            Op::Write
        } else {
            Op::Read
        };
        let (is_static, pop) = (opcode <= PUTSTATIC, [POP, POP2][slots - 1]);
        match opcode {
            // A read would change the message of a `NullPointerException`, so this only loads the class.
            PUTFIELD => {
                self.copy_object_over(slots);
                self.push_class(&member.class)?;
                self.editor.out.plain(&[POP]);
            }
            GETFIELD => {
                self.editor.out.plain(&[DUP, DUP]);
                self.editor.out.emit(Instruction::Field(GETFIELD, index))?;
                self.editor.out.plain(&[pop]);
            }
            _ => {
                self.editor.out.emit(Instruction::Field(GETSTATIC, index))?;
                self.editor.out.plain(&[pop]);
                self.push_class(&member.class)?;
            }
        }
        self.log(
            if is_static {
                "beforeStatic"
            } else {
                "beforeField"
            },
            op,
            site,
        )?;
        self.editor
            .copy(label, &Instruction::Field(opcode, index))?;
        self.log("afterField", op, site)
    }

    pub fn element(&mut self, label: Label, opcode: u8) -> Result<()> {
        let is_store = opcode >= IASTORE;
        let position = opcode - if is_store { IASTORE } else { IALOAD };
        let (kind, word) = ELEMENTS[usize::from(position)];
        let (value, instruction) = (Type::of(kind)?, Instruction::Plain(opcode));
        let above = 1 + if is_store { value.slots() } else { 0 };
        let origin = self.origins.below(above);
        let is_initialiser = matches!(origin, Origin::New) && self.depth == Depth::NoInitialisers;
        if is_initialiser || !policy::has_watched_elements(&self.subject.name) {
            return self.editor.copy(label, &instruction);
        }
        let array = self.editor.state.as_ref().map(|it| it.below(above));
        let name = match (origin, array) {
            (Origin::Named(name), _) => format!("{name}[]"),
            (_, Some(Type::Object(array))) if array.starts_with('[') => short_name(array),
            _ => format!("{word}[]"),
        };
        let site = self.site(None, 0, Some(&name));
        if !is_store {
            self.editor.out.plain(&[DUP2]);
            self.editor.copy(label, &instruction)?;
            self.editor
                .out
                .plain([&[DUP_X2, POP], &[DUP2_X2, POP2]][value.slots() - 1]);
            return self.log("read", Op::Load, site);
        }
        self.spares_used = self.spares_used.max(2);
        self.editor.out.store(&value, self.spare)?;
        self.editor.out.plain(&[DUP2]);
        self.push_context()?;
        self.hook("beforeStore")?;
        self.editor.out.load(&value, self.spare)?;
        self.editor.copy(label, &instruction)?;
        self.log("afterStore", Op::Store, site)
    }
}
