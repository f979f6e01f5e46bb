//! Compiles `Racelens.java`, so that neither building racelens nor recording needs `javac`.
//!
//! It knows one class with fields and methods; `int`, `long`, `boolean` and references; `if`,
//! `while`, `return` and assignments; and the few outside members in [`library`]. Overloads must
//! differ in their number of parameters. The file is fixed, so a mistake in it is a panic.

mod generate;
mod library;
mod syntax;

use std::collections::HashMap;

use crate::classfile::opcode::{ALOAD, INVOKESPECIAL, RETURN};
use crate::classfile::{Assembler, Attribute, Class, Declaration, Instruction, Result, access};

/// Java 5, the last whose methods need no stack maps.
const VERSION: u16 = 49;
const OBJECT: &str = "java/lang/Object";

#[derive(Clone, Copy)]
pub enum Number {
    Int(i32),
    Long(i64),
}

pub fn compile(name: &str, source: &str, constants: &HashMap<String, Number>) -> Result<Class> {
    let members = syntax::parse(source);
    let mut class = Class::new(VERSION, access::PUBLIC | access::FINAL, name, OBJECT);
    let pool = &mut class.pool;
    for member in &members {
        let mut declaration =
            Declaration::new(pool, member.access, member.name, &member.descriptor())?;
        if let Some(annotation) = member.annotation {
            let kind = pool.add_text(&format!("Ljdk/internal/vm/annotation/{annotation};"))?;
            let bytes = [1, kind, 0].map(u16::to_be_bytes).concat();
            declaration.set(Attribute::new(pool, "RuntimeVisibleAnnotations", bytes)?);
        }
        if let Some(body) = &member.body {
            let scope = generate::Scope {
                class: name,
                members: &members,
                constants,
            };
            declaration.set(generate::method(scope, member, body, Assembler::new(pool))?);
        }
        match member.parameters {
            Some(_) => class.methods.push(declaration),
            None => class.fields.push(declaration),
        }
    }
    let mut constructor = Declaration::new(pool, 0, "<init>", "()V")?;
    let mut out = Assembler::new(pool);
    out.emit(Instruction::Local(ALOAD, 0))?;
    out.invoke(INVOKESPECIAL, OBJECT, "<init>", "()V")?;
    out.plain(&[RETURN]);
    constructor.set(out.finish(1, 1)?);
    class.methods.push(constructor);
    Ok(class)
}
