//! Finds the source files that went into a binary without instrumentation.
//!
//! Both compilers give each instrumented unit a constructor that calls `__tsan_init`, even if
//! nothing else in it needs a hook. The table of symbols lists that constructor under the unit's
//! file name, which settles most units without a look at their code. The others are instrumented
//! if their code calls a hook.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use object::{Object, ObjectSymbol, SymbolKind};

use super::own_code::{OwnCode, is_source};
use crate::record::program::binary::debug::Unit;
use crate::record::program::binary::{Binary, Symbol};
use crate::source::{Outline, SourceText};

const HOOK: &str = "__tsan_";

/// How many of the units with one file name have the constructor, and how many lack it.
#[derive(Clone, Copy, Default)]
struct Count {
    instrumented: usize,
    plain: usize,
}

/// What the table of symbols says of the units.
#[derive(Default)]
struct Table {
    by_name: HashMap<&'static str, Count>,
    /// Constructors under no source's name, as after link-time optimisation.
    unnamed: usize,
}

impl Table {
    fn of(binary: &Binary) -> Option<Self> {
        let (file, mut table, mut unit) = (binary.object()?, Self::default(), None);
        for symbol in file.symbols().filter(ObjectSymbol::is_local) {
            let name = symbol.name().unwrap_or_default();
            if symbol.kind() == SymbolKind::File {
                unit = name.rsplit('/').next().filter(|it| is_source(it.as_ref()));
                if let Some(name) = unit {
                    table.by_name.entry(name).or_default().plain += 1;
                }
            } else if name.starts_with("_sub_I_00099_") || name.starts_with("tsan.module_ctor") {
                match unit.take().and_then(|name| table.by_name.get_mut(name)) {
                    Some(count) => {
                        count.plain -= 1;
                        count.instrumented += 1;
                    }
                    None => table.unnamed += 1,
                }
            }
        }
        Some(table)
    }
}

/// The workspace's names for them.
pub fn uninstrumented(binary: &Binary, own: &OwnCode) -> BTreeSet<String> {
    let table = Table::of(binary).unwrap_or_default();
    let units = binary.debug().into_iter().flat_map(|it| it.units());
    let units = Vec::from_iter(units.filter_map(|unit| {
        let source = unit.source().filter(|it| is_source(it))?;
        let count = table.by_name.get(source.file_name()?.to_str()?).copied();
        Some((unit, source, count))
    }));
    let unlisted = units.iter().filter(|(.., count)| count.is_none()).count();
    let (mut found, mut undescribed) = (BTreeSet::new(), table.by_name.clone());
    for (unit, source, count) in &units {
        let calls = |wanted| unit.ranges().iter().any(|it| calls(binary, it, wanted));
        let is_instrumented = match count {
            Some(count) => count.plain == 0,
            // Any function that makes a call gets a hook. For the others, there is only the count.
            None => unlisted <= table.unnamed && !calls(""),
        };
        if is_instrumented || has_flag(unit) || binary.is_instrumented() && calls(HOOK) {
            continue;
        }
        let known = own.source(source);
        // A path that leads nowhere, as after `-ffile-prefix-map`, says no more than the symbol.
        let name = source.file_name().and_then(|it| it.to_str());
        if let Some(count) = name.and_then(|name| undescribed.get_mut(name))
            && (known.is_some() || source.exists())
        {
            count.plain = count.plain.saturating_sub(1);
        }
        found.extend(known.filter(|_| has_code(binary, unit)));
    }
    found.extend(without_debug_information(binary, &undescribed, own));
    found
}

/// Such a unit has only a file name. It is taken for a source of that name in the workspace, if
/// that defines a function which the binary has without hooks.
fn without_debug_information(
    binary: &Binary,
    units: &HashMap<&str, Count>,
    own: &OwnCode,
) -> Vec<String> {
    // The compiler links these two into every program.
    let is_start_up = |name: &str| ["crtstuff.c", "tsan_preinit.cpp"].contains(&name);
    let plain = units
        .iter()
        .filter(|it| it.1.plain > 0 && !is_start_up(it.0));
    let sources = Vec::from_iter(plain.flat_map(|(name, count)| {
        let sources = own.sources_named(name);
        sources
            .iter()
            .filter(|_| sources.len() > count.instrumented)
    }));
    if sources.is_empty() {
        return Vec::new();
    }
    let functions = binary.functions().iter().filter(|it| is_written(it));
    let silent = functions.filter(|it| !calls_hook(binary, it));
    let silent = HashSet::<String>::from_iter(silent.map(|it| last_name(&it.name())));
    let defining = sources.into_iter().filter(|it| defines_any(it, &silent));
    defining.map(|source| own.name(source)).collect()
}

fn defines_any(source: &Path, functions: &HashSet<String>) -> bool {
    SourceText::read(source).is_ok_and(|text| {
        let outline = Outline::new(source, &text);
        let mut defined = (0..text.lines().count()).filter_map(|line| outline.function(line));
        defined.any(|function| functions.contains(&last_name(function)))
    })
}

/// `sell` for `shop::Store::sell[abi:cxx11](int)`, and `run` for gcc's `run.part`.
fn last_name(function: &str) -> String {
    let function = function.replace("(anonymous namespace)", "");
    let name = function.split(['(', '[']).next().unwrap_or_default();
    let name = name.rsplit("::").next().unwrap_or_default();
    name.split(['<', '.']).next().unwrap_or_default().to_owned()
}

/// Whether a unit has more than data, and what initialises that data.
fn has_code(binary: &Binary, unit: &Unit) -> bool {
    let all = binary.functions();
    unit.ranges().iter().any(|range| {
        let from = all.partition_point(|it| it.range.start < range.start);
        let to = all.partition_point(|it| it.range.start < range.end);
        from == to && binary.function(range.start).is_none() || all[from..to].iter().any(is_written)
    })
}

/// False for a library of nothing but data and assembly.
pub fn has_compiled_code(binary: &Binary) -> bool {
    let Some(debug) = binary.debug() else {
        // A stripped executable names no function.
        let is_program = binary.object().is_some_and(|it| it.entry() != 0);
        return is_program || binary.functions().iter().any(is_written);
    };
    let is_assembly = |source: PathBuf| {
        let extension = source.extension().unwrap_or_default();
        ["s", "asm"]
            .iter()
            .any(|it| extension.eq_ignore_ascii_case(it))
    };
    let assembly = debug
        .units()
        .filter(|it| it.source().is_some_and(is_assembly));
    let assembly = Vec::from_iter(assembly.flat_map(|it| it.ranges()));
    let mut written = binary.functions().iter().filter(|it| is_written(it));
    written.any(|function| !assembly.iter().any(|it| it.contains(&function.range.start)))
}

/// False for the functions of the compiler and of the standard library's headers.
fn is_written(function: &Symbol) -> bool {
    let starts = [
        "_Z41__static_init",
        "_ZN9__gnu_cxx",
        "_ZNK9__gnu_cxx",
        "_ZNKSt",
        "_ZNSa",
        "_ZNSt",
        "_ZSt",
        "_Zdl",
        "_Znw",
        "__tcf_",
    ];
    !function.is_generated() && !starts.iter().any(|it| function.mangled().starts_with(it))
}

pub fn calls_hook(binary: &Binary, function: &Symbol) -> bool {
    binary.is_instrumented() && calls(binary, &function.range, HOOK)
}

/// Whether some code calls a function whose name has this start.
fn calls(binary: &Binary, range: &Range<u64>, start: &str) -> bool {
    let code = binary.bytes_at(range.start);
    let code = &code[..code.len().min((range.end - range.start) as usize)];
    // The last byte of the two opcodes of a call. Four bytes of distance follow it.
    memchr::memchr2_iter(0xe8, 0x15, code).any(|at| {
        let callee = binary.callee(range.start + at as u64 + 5);
        callee.is_some_and(|name| name.starts_with(start))
    })
}

/// Whether gcc noted `-fsanitize=thread` for a unit. clang notes no flags.
fn has_flag(unit: &Unit) -> bool {
    let producer = unit.producer().unwrap_or_default();
    let mut flags = producer.split(' ');
    let last = flags.rfind(|flag| flag.contains("sanitize=") && flag.contains("thread"));
    last.is_some_and(|flag| flag.starts_with("-fsanitize="))
}

/// Whether gcc optimised an instrumented unit without `-fno-builtin`, by the flags that it noted.
pub fn hides_builtins(binary: &Binary) -> bool {
    let mut units = binary.debug().into_iter().flat_map(|it| it.units());
    units.any(|unit| {
        let producer = unit.producer().unwrap_or_default();
        let flags = || producer.split(' ');
        let level = flags().rfind(|flag| flag.starts_with("-O"));
        // With link-time optimisation, the flag of the link instruments every unit.
        producer.starts_with("GNU C")
            && (has_flag(&unit) || flags().any(|flag| flag.starts_with("-flto")))
            && level.is_some_and(|level| level != "-O0")
            && !flags().any(|flag| ["-fno-builtin", "-ffreestanding"].contains(&flag))
    })
}

/// Whether clang built some of it, and did not note the flag that keeps the read in `--count`.
pub fn lacks_reads(binary: &Binary) -> bool {
    if !binary.is_by_clang() {
        return false;
    }
    let units = binary.debug().into_iter().flat_map(|it| it.units());
    let keeps_reads = Vec::from_iter(units.filter_map(|unit| {
        let producer = unit.producer().filter(|it| it.contains("clang version"))?;
        Some(producer.contains("-tsan-instrument-read-before-write"))
    }));
    keeps_reads.is_empty() || keeps_reads.contains(&false)
}
