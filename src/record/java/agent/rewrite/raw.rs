//! Rewrites the calls of the JDK's own `Unsafe`. `VarHandle`, `sun.misc.Unsafe`, reflection, the
//! atomics and the buffers all come down to these.

use super::method::{Parameters, Rewriter, parameters};
use crate::classfile::opcode::*;
use crate::classfile::{Instruction, Label, Member, Result, Type};
use crate::protocol::event::{Action, Op, order};

pub const UNSAFE: &str = "jdk/internal/misc/Unsafe";

const SIZES: [(&str, i64); 9] = [
    ("Boolean", 1),
    ("Byte", 1),
    ("Char", 2),
    ("Short", 2),
    ("Int", 4),
    ("Float", 4),
    ("Long", 8),
    ("Double", 8),
    // One element, whatever the size of a reference.
    ("Reference", 1),
];

/// What says whether an access has written.
#[derive(Clone, Copy)]
enum Outcome {
    Always(bool),
    Result,
    /// The result is the expected value.
    Witness,
}

const VERBS: [(&str, Op, Outcome); 10] = [
    ("compareAndSet", Op::RawUpdate, Outcome::Result),
    ("weakCompareAndSet", Op::RawUpdate, Outcome::Result),
    ("compareAndExchange", Op::RawUpdate, Outcome::Witness),
    ("getAndAdd", Op::RawUpdate, Outcome::Always(true)),
    ("getAndSet", Op::RawUpdate, Outcome::Always(true)),
    ("getAndBitwiseAnd", Op::RawUpdate, Outcome::Always(true)),
    ("getAndBitwiseOr", Op::RawUpdate, Outcome::Always(true)),
    ("getAndBitwiseXor", Op::RawUpdate, Outcome::Always(true)),
    ("get", Op::RawRead, Outcome::Always(false)),
    ("put", Op::RawWrite, Outcome::Always(true)),
];

/// Reads a name such as `getAndAddIntAcquire`: the op, the outcome, the size and the memory order.
fn parse(name: &str) -> Option<(Op, Outcome, i64, u32)> {
    let (rest, op, outcome) =
        (VERBS.iter()).find_map(|it| Some((name.strip_prefix(it.0)?, it.1, it.2)))?;
    let (mode, size) = (SIZES.iter()).find_map(|it| Some((rest.strip_prefix(it.0)?, it.1)))?;
    let order = match (mode, op) {
        ("Volatile", _) | ("", Op::RawUpdate) => order::VOLATILE,
        ("Acquire", _) => order::ACQUIRE,
        ("Release", _) => order::RELEASE,
        ("Opaque" | "Plain", _) => order::RELAXED,
        ("" | "Unaligned", _) => order::PLAIN,
        _ => return None,
    };
    Some((op, outcome, size, order))
}

fn fence(name: &str) -> Option<u32> {
    match name {
        "fullFence" => Some(order::VOLATILE),
        "loadFence" | "loadLoadFence" => Some(order::ACQUIRE),
        "storeFence" | "storeStoreFence" => Some(order::RELEASE),
        _ => None,
    }
}

impl Rewriter<'_> {
    pub fn raw(&mut self, label: Label, instruction: &Instruction, method: &Member) -> Result<()> {
        let (name, kind) = (&*method.name, &*method.descriptor);
        let all = parameters(self.spare, true, kind)?;
        let has_object = kind.starts_with("(Ljava/lang/Object;J");
        if self.is_quiet {
            return self.editor.copy(label, instruction);
        }
        if let Some(order) = fence(name) {
            let site = self.site(Some(Action::Fence), order, None);
            self.log("note", Op::Act, site)?;
        }
        if has_object && matches!(name, "copyMemory" | "copySwapMemory" | "setMemory") {
            self.spill(&all, true)?;
            self.editor.copy(label, instruction)?;
            let is_copy = name != "setMemory";
            let (places, size) = match is_copy {
                true => (&[(1, Op::RawRead), (3, Op::RawWrite)][..], 5),
                false => (&[(1, Op::RawWrite)][..], 3),
            };
            for &(at, op) in places {
                self.push_place(&all[at..], true)?;
                self.editor.out.load(&Type::Long, all[size].1)?;
                let site = self.site(None, order::PLAIN, None);
                self.log("raw", op, site)?;
            }
            return Ok(());
        }
        match parse(name).filter(|_| has_object || kind.starts_with("(J")) {
            Some(access) => self.access(label, instruction, &all, access),
            None => self.editor.copy(label, instruction),
        }
    }

    /// Pushes an object and an offset, or null and an address.
    fn push_place(&mut self, all: &[(Type, u16)], has_object: bool) -> Result<()> {
        match has_object {
            true => self.editor.out.load(&Type::Null, all[0].1)?,
            false => self.editor.out.plain(&[ACONST_NULL]),
        }
        self.editor
            .out
            .load(&Type::Long, all[usize::from(has_object)].1)
    }

    fn access(
        &mut self,
        label: Label,
        instruction: &Instruction,
        all: &Parameters,
        (op, outcome, size, order): (Op, Outcome, i64, u32),
    ) -> Result<()> {
        let site = self.site(None, order, None);
        self.spill(all, true)?;
        let is_logged_after = order == order::PLAIN && op == Op::RawRead;
        if is_logged_after {
            self.editor.copy(label, instruction)?;
        }
        self.push_place(&all[1..], all[1].0.is_reference())?;
        self.editor.out.long(size)?;
        self.log(
            if order == order::PLAIN {
                "raw"
            } else {
                "beforeAtomic"
            },
            op,
            site,
        )?;
        if !is_logged_after {
            self.editor.copy(label, instruction)?;
        }
        if order == order::PLAIN {
            return Ok(());
        }
        match outcome {
            Outcome::Always(writes) => self.editor.out.int(writes.into())?,
            Outcome::Result => self.editor.out.plain(&[DUP]),
            Outcome::Witness => self.compare_with(&all[3])?,
        }
        self.log("afterAtomic", op, site)
    }

    fn compare_with(&mut self, (kind, slot): &(Type, u16)) -> Result<()> {
        let (copy, hook) = match kind {
            Type::Int => (DUP, "sameInt"),
            Type::Long => (DUP2, "sameLong"),
            Type::Object(_) => (DUP, "sameObject"),
            // Taking a failed exchange for a write only adds order.
            _ => return self.editor.out.int(1),
        };
        self.editor.out.plain(&[copy]);
        self.editor.out.load(kind, *slot)?;
        self.hook(hook)
    }
}
