//! Copies a method instruction by instruction, so that straight-line code can be put in between.
//!
//! For each instruction, call [`Editor::begin`], [`Editor::copy`] and [`Editor::end`]. Code that
//! is added between `begin` and `end` has the instruction's exception handlers. Code after `end` has
//! those of the next one, although jumps to the next one skip it.

use super::bytes::{Put, Reader};
use super::code::Handler;
use super::state::append;
use super::{Assembler, Attribute, Code, Error, Instruction, Label, Pool, Result, State, Type};

/// How much higher the added code may make the stack.
const ADDED_STACK: u16 = 12;

pub struct Editor<'a> {
    pub out: Assembler<'a>,
    /// The types before the instruction, and after it once it is copied. `None` in dead code.
    pub state: Option<State>,
    code: &'a Code,
    /// The variables that the added code keeps throughout, after the method's own.
    kept: Vec<Type>,
    frames: Vec<(Label, State)>,
}

impl<'a> Editor<'a> {
    /// The `kept` variables must be set before the first instruction.
    pub fn new(code: &'a Code, pool: &'a mut Pool, kept: &[Type]) -> Self {
        let (mut out, mut slots) = (Assembler::new(pool), Vec::new());
        // Each offset has two labels: one for jumps, and one for the bounds of handlers.
        out.draft.labels(2 * (code.length as usize + 1));
        kept.iter().for_each(|it| append(&mut slots, it.clone()));
        Self {
            out,
            state: Some(code.entry.clone()),
            code,
            kept: slots,
            frames: Vec::new(),
        }
    }

    fn bound(&self, label: Label) -> Label {
        Label(label.0 + self.code.length + 1)
    }

    fn with_kept(&self, mut state: State) -> State {
        state.locals.resize(self.code.max_locals.into(), Type::Top);
        state.locals.extend_from_slice(&self.kept);
        state
    }

    pub fn begin(&mut self, label: Label) {
        if label == Label::FIRST {
            self.out.bind(self.bound(label));
        }
        self.out.bind(label);
        if let Some(frame) = self.code.frames.get(&label) {
            self.state = Some(frame.clone());
            self.frames.push((label, self.with_kept(frame.clone())));
        }
    }

    /// `instruction` is the one at the label, or does the same to the types.
    pub fn copy(&mut self, label: Label, instruction: &Instruction) -> Result<()> {
        if let Some(state) = &mut self.state {
            state.step(instruction, label, &self.code.class, self.out.pool)?;
        }
        if !instruction.falls_through() {
            self.state = None;
        }
        match instruction {
            // Only so long a method can have a jump that becomes far.
            Instruction::Jump(..) if self.code.length > 1000 => {
                let otherwise = self.state.clone().map(|it| self.with_kept(it));
                self.out.draft.branch(instruction.clone(), otherwise);
                Ok(())
            }
            _ => self.out.emit(instruction.clone()),
        }
    }

    /// Takes the instruction's index.
    pub fn end(&mut self, index: usize) {
        let next = self.code.instructions.get(index + 1);
        let next = next.map_or(Label(self.code.length), |it| it.0);
        self.out.bind(self.bound(next));
        if next.0 == self.code.length {
            self.out.bind(next);
        }
    }

    /// After the last instruction: the code that follows gets each exception that leaves the method.
    pub fn catch_all(&mut self) {
        let target = self.out.label();
        self.out.bind(target);
        self.out.handlers.push(Handler {
            start: self.bound(Label::FIRST),
            end: self.bound(Label(self.code.length)),
            target,
            class: 0,
        });
        let frame = self.with_kept(State::default().on_exception());
        self.frames.push((target, frame));
    }

    /// The new `Code` attribute. The added code has used so many slots after the kept ones.
    pub fn finish(mut self, temporaries: u16) -> Result<Attribute> {
        let code = self.code;
        let own = code.handlers.iter().map(|it| Handler {
            start: self.bound(it.start),
            end: self.bound(it.end),
            ..*it
        });
        let own = Vec::from_iter(own);
        self.out.handlers.splice(..0, own);
        self.out.draft.settle()?;

        let mut tables = vec![self.lines()?];
        for table in &code.attributes {
            if matches!(
                &*table.name,
                "LocalVariableTable" | "LocalVariableTypeTable"
            ) {
                tables.push(table.with_bytes(self.variables(&table.bytes)?));
            }
        }
        if code.declares_frames {
            tables.push(self.out.stack_map(&code.entry, &self.frames)?);
        }
        let locals = (code.max_locals).checked_add(self.kept.len() as u16 + temporaries);
        let (stack, locals) =
            (code.max_stack.checked_add(ADDED_STACK).zip(locals)).ok_or(Error::MethodTooLarge)?;
        self.out.write(stack, locals, &tables)
    }

    /// What starts with the method also covers the code that was put before it.
    fn start(&self, label: Label) -> Result<u16> {
        match label {
            Label::FIRST => Ok(0),
            _ => self.out.draft.offset(label),
        }
    }

    fn lines(&mut self) -> Result<Attribute> {
        let lines = self.code.lines.iter();
        let lines = Vec::from_iter(lines.filter(|it| self.code.position(it.0).is_some()));
        let mut out = Vec::new();
        out.put16(lines.len() as u16);
        for &(label, line) in lines {
            out.put16(self.start(label)?);
            out.put16(line);
        }
        Attribute::new(self.out.pool, "LineNumberTable", out)
    }

    fn variables(&self, table: &[u8]) -> Result<Vec<u8>> {
        let mut out = table.get(..2).unwrap_or_default().to_vec();
        Reader::new(table).list(|input| {
            let (start, length) = (u32::from(input.u16()?), u32::from(input.u16()?));
            if start + length > self.code.length {
                return Err(Error::Damaged("a variable outlives its method"));
            }
            let (start, end) = (
                self.start(Label(start))?,
                self.start(Label(start + length))?,
            );
            out.put16(start);
            out.put16(end - start);
            out.extend(input.take(6)?);
            Ok(())
        })?;
        Ok(out)
    }
}
