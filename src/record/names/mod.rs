//! Notes in a trace what the program's source calls the memory that its code uses.
//!
//! Each code address leads to a line, a column and a function. `syntax` reads the statement there,
//! with the variables and types that `dwarf` finds, and `operands` picks the expressions that the
//! instruction can mean. Which of them an event did use is decided when the trace is read.

mod callee;
mod dwarf;
mod layouts;
mod operands;
mod syntax;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::rc::Rc;

use addr2line::gimli;
use rustc_hash::FxHashMap;

use super::program::binary::debug::{DebugInfo, Unit};
use super::program::binary::{Binary, Symbol};
use crate::trace::recorded::{Note, Writer};
use callee::Callee;
use dwarf::{Catalogue, Entry, Key, Scope, Type};
use layouts::Layouts;
use operands::Instruction;
use syntax::{Statement, Tokens};

/// A code of the trace that has a position in one of the user's files.
pub struct Code {
    pub id: u32,
    /// In its binary, and just past the call.
    pub return_address: u64,
    /// By position, innermost first: its file, if that is the user's and is as it was compiled.
    pub files: Vec<Option<Rc<Path>>>,
}

/// What a process has used of one binary.
pub struct Used<'a> {
    pub binary: &'a Binary,
    pub bias: u64,
    pub codes: &'a [Code],
    /// The addresses of its variables, in the binary.
    pub globals: Vec<u64>,
}

pub fn write<'a>(out: &mut Writer<File>, binaries: impl Iterator<Item = Used<'a>>) {
    let (mut layouts, mut sources) = (Layouts::new(out), Sources::default());
    for used in binaries.filter(|it| it.binary.is_instrumented()) {
        let Some(debug) = used.binary.debug() else {
            continue;
        };
        let unit_of = |code: &Code| debug.unit_at(code.return_address - 1);
        let mut units = BTreeMap::<usize, (Unit, Vec<&Code>)>::new();
        for (code, unit) in used.codes.iter().filter_map(|it| Some((it, unit_of(it)?))) {
            units
                .entry(unit.number)
                .or_insert((unit, Vec::new()))
                .1
                .push(code);
        }
        let catalogue = Catalogue::new(debug, units.values().map(|it| it.0).collect());
        layouts.begin_binary();
        let mut reader = Reader {
            binary: used.binary,
            debug,
            catalogue: &catalogue,
            callees: FxHashMap::default(),
            scopes: FxHashMap::default(),
            statements: FxHashMap::default(),
        };
        for (unit, codes) in units.into_values() {
            (codes.iter())
                .for_each(|code| reader.write_code(code, unit, &mut sources, &mut layouts));
            reader.statements.clear();
        }
        for symbol in used
            .globals
            .iter()
            .filter_map(|&it| used.binary.variable(it).ok())
        {
            if let Some(declared) = type_of_global(&catalogue, symbol) {
                let layout = layouts.of(&catalogue, Some(declared));
                let numbers = [used.bias.wrapping_add(symbol.range.start), layout];
                layouts
                    .out
                    .note(Note::Global, &numbers, symbol.name().as_bytes());
            }
        }
    }
}

/// By its address, or by its name if it is defined in a unit whose code has not run.
fn type_of_global<'a>(catalogue: &Catalogue<'a>, symbol: &Symbol) -> Option<Type<'a>> {
    let Symbol { range, .. } = symbol;
    let defined = catalogue
        .indexes()
        .find_map(|it| it.addresses.get(&range.start).copied());
    let declared = || {
        let name = symbol.name();
        let name = name.rsplit("::").next()?;
        let entries = catalogue
            .indexes()
            .filter_map(|it| it.variables.get(name).copied());
        let external = entries.filter(|it| it.own(gimli::DW_AT_declaration).is_some());
        // `extern int table[];` has no size.
        let fits = |it: &Type| {
            it.size()
                .is_none_or(|size| size == 0 || size == range.end - range.start)
        };
        external.filter_map(Type::of).find(fits)
    };
    defined.map_or_else(declared, Type::of)
}

type Sources = FxHashMap<Rc<Path>, Option<Tokens>>;

/// Reads the codes of one binary.
struct Reader<'a, 'b> {
    binary: &'a Binary,
    debug: &'a DebugInfo,
    catalogue: &'b Catalogue<'a>,
    /// By symbol.
    callees: FxHashMap<&'a str, Callee>,
    scopes: FxHashMap<Key, Scope<'a>>,
    /// By function, file and first token.
    statements: FxHashMap<(Key, Rc<Path>, usize), Statement<'a>>,
}

impl<'a> Reader<'a, '_> {
    fn write_code(
        &mut self,
        code: &Code,
        unit: Unit<'a>,
        sources: &mut Sources,
        layouts: &mut Layouts,
    ) {
        let mut inner: Option<Entry> = None;
        let frames = self.debug.frames(code.return_address - 1);
        for (position, (frame, file)) in (0..).zip(frames.zip(&code.files)) {
            let function = frame
                .dw_die_offset
                .and_then(|it| Entry::new(self.debug, unit, it));
            let inlined = std::mem::replace(&mut inner, function);
            let (Some(function), Some(file), Some(at)) = (function, file, frame.location) else {
                continue;
            };
            let read = || fs::read(file).ok().map(Tokens::new);
            let Some(tokens) = sources.entry(file.clone()).or_insert_with(read) else {
                continue;
            };
            let column = at.column.unwrap_or(0);
            let token = at.line.and_then(|line| tokens.at(line, column));
            let Some(range) = token.and_then(|token| tokens.statement(token)) else {
                continue;
            };
            let callee = match inlined {
                Some(inlined) => Callee::named(inlined.name().unwrap_or_default()),
                None => self.callee(code),
            };
            let function = function
                .follow(gimli::DW_AT_abstract_origin)
                .unwrap_or(function);
            let (key, catalogue) = (function.key(), self.catalogue);
            let scope = (self.scopes.entry(key)).or_insert_with(|| Scope::new(function, catalogue));
            let statement = self.statements.entry((key, file.clone(), range.start));
            let instruction = Instruction {
                catalogue,
                scope,
                tokens,
                statement: statement
                    .or_insert_with(|| Statement::parse(tokens, range, scope, catalogue)),
                token: token.filter(|_| column > 0),
            };
            for operand in instruction.operands(&callee, layouts) {
                let numbers = [&[code.id.into(), position][..], &operand.numbers()].concat();
                layouts
                    .out
                    .note(Note::Operand, &numbers, operand.name.as_bytes());
            }
        }
    }

    fn callee(&mut self, code: &Code) -> Callee {
        self.binary
            .callee(code.return_address)
            .map_or(Callee::Unknown, |symbol| {
                let known = self.callees.entry(symbol);
                known.or_insert_with(|| Callee::of_symbol(symbol)).clone()
            })
    }
}
