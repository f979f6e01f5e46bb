//! What an executable or a library says about its code and data.

mod calls;
pub mod debug;
mod files;

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, SymbolKind};

use crate::record::protocol::build_id;
use calls::Linkage;
use debug::{DebugInfo, Line};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instrumentation {
    None,
    /// It calls a sanitizer runtime in a shared library, which racelens can replace.
    Shared,
    /// The runtime is linked into it.
    Static,
}

pub struct Symbol {
    pub range: Range<u64>,
    name: &'static str,
}

impl Symbol {
    /// Whether it is a function that the compiler made up, and that has no lines even with `-g`.
    pub fn is_generated(&self) -> bool {
        // The first stands for thunks, and for the wrappers of thread-local variables.
        let starts = [
            "_ZT",
            "_GLOBAL__",
            "_sub_",
            "__cxx_global",
            "__clang_",
            "__tls_",
            "tsan.",
        ];
        starts.iter().any(|start| self.name.starts_with(start))
    }

    pub fn mangled(&self) -> &'static str {
        self.name
    }

    /// Demangled, and without the suffix that gcc gives a function's static variables.
    pub fn name(&self) -> String {
        let name = self.name.split('@').next().unwrap_or_default();
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        demangle(stem.strip_suffix('.').unwrap_or(name))
    }
}

/// Addresses are those of the file, before the loader adds its bias.
pub struct Binary {
    pub path: PathBuf,
    pub instrumentation: Instrumentation,
    pub extent: Range<u64>,
    pub modified: SystemTime,
    /// The same in nanoseconds, as the runtime logs it.
    pub stamp: u64,
    content: &'static [u8],
    /// The content of its separate debug file.
    separate: OnceCell<Option<&'static [u8]>>,
    linkage: OnceCell<Option<Linkage>>,
    /// Functions, then data. Both are sorted.
    symbols: OnceCell<[Vec<Symbol>; 2]>,
    debug: OnceCell<Option<DebugInfo>>,
}

impl Binary {
    /// `None` unless the file is a readable object file.
    pub fn open(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let metadata = file.metadata().ok()?;
        let content = files::keep(files::map(&file)?);
        let parsed = object::File::parse(content).ok()?;
        let is_hook = |symbol: &object::Symbol| symbol.name() == Ok("__tsan_init");
        let hook = (parsed.dynamic_symbols().find(is_hook)).or_else(|| {
            // Searching the full table takes a while, so first see whether the name occurs at all.
            memchr::memmem::find(content, b"__tsan_init\0")?;
            parsed.symbols().find(is_hook)
        });
        let instrumentation = match hook {
            Some(hook) if hook.is_undefined() => Instrumentation::Shared,
            Some(_) => Instrumentation::Static,
            None => Instrumentation::None,
        };
        let segments = || parsed.segments();
        let start = segments().map(|part| part.address()).min()?;
        let end = segments().map(|part| part.address() + part.size()).max()?;
        let seconds = (metadata.mtime() as u64).wrapping_mul(1_000_000_000);
        Some(Self {
            path: path.to_owned(),
            instrumentation,
            extent: start..end,
            modified: metadata.modified().ok()?,
            stamp: seconds.wrapping_add(metadata.mtime_nsec() as u64),
            content,
            separate: OnceCell::new(),
            linkage: OnceCell::new(),
            symbols: OnceCell::new(),
            debug: OnceCell::new(),
        })
    }

    pub fn name(&self) -> Cow<'_, str> {
        self.path.file_name().unwrap_or_default().to_string_lossy()
    }

    pub fn is_instrumented(&self) -> bool {
        self.instrumentation == Instrumentation::Shared
    }

    pub fn build(&self) -> u64 {
        build_id::of_file(self.content)
    }

    /// Whether clang has compiled some of it.
    pub fn is_by_clang(&self) -> bool {
        let compilers = (self.object()).and_then(|it| it.section_by_name(".comment")?.data().ok());
        compilers.is_some_and(|it| memchr::memmem::find(it, b"clang version").is_some())
    }

    pub fn object(&self) -> Option<object::File<'static>> {
        object::File::parse(self.content).ok()
    }

    fn linkage(&self) -> &Option<Linkage> {
        (self.linkage).get_or_init(|| Some(Linkage::new(&self.object()?)))
    }

    /// The file that has its debug information and its full table of symbols.
    fn unstripped(&self) -> &'static [u8] {
        let find = || files::separate_debug_file(&self.path, &self.object()?).map(files::keep);
        self.separate.get_or_init(find).unwrap_or(self.content)
    }

    /// `None` if it has no debug information. The first call reads the head of every unit.
    pub fn debug(&self) -> Option<&DebugInfo> {
        let load = || DebugInfo::load(&self.path, self.unstripped());
        self.debug.get_or_init(load).as_ref()
    }

    fn symbols(&self) -> &[Vec<Symbol>; 2] {
        self.symbols.get_or_init(|| {
            // Names in other files must not depend on which debug packages are installed.
            let full = self.is_instrumented().then(|| self.unstripped());
            let Ok(parsed) = object::File::parse(full.unwrap_or(self.content)) else {
                return Default::default();
            };
            [SymbolKind::Text, SymbolKind::Data].map(|kind| {
                let all = parsed.symbols().chain(parsed.dynamic_symbols());
                let wanted = all.filter(|it| it.kind() == kind && it.size() > 0);
                let mut symbols = Vec::from_iter(wanted.filter_map(|symbol| {
                    let range = symbol.address()..symbol.address().checked_add(symbol.size())?;
                    let name = symbol.name().ok().filter(|_| !symbol.is_undefined())?;
                    Some(Symbol { range, name })
                }));
                symbols.sort_by_key(|it| (it.range.start, u64::MAX - it.range.end));
                symbols.dedup_by(|later, kept| later.range.start < kept.range.end);
                symbols
            })
        })
    }

    /// Sorted by address.
    pub fn functions(&self) -> &[Symbol] {
        &self.symbols()[0]
    }

    pub fn function(&self, address: u64) -> Option<&Symbol> {
        around(self.functions(), address).ok()
    }

    /// The variable at an address, or else the gap between variables that it is in.
    pub fn variable(&self, address: u64) -> Result<&Symbol, Range<u64>> {
        around(&self.symbols()[1], address)
    }

    /// The functions at a code address, innermost first. Never empty.
    pub fn lines(&self, address: u64) -> Vec<Line> {
        let debug = self.is_instrumented().then(|| self.debug()).flatten();
        let mut lines = debug.map_or_else(Vec::new, |debug| debug.lines(address));
        for line in &mut lines {
            line.function = readable(&line.function);
        }
        // The symbol has the full name where the debug information has only `operator()`.
        let (symbol, outermost) = (self.function(address), lines.pop());
        let (function, place) =
            outermost.map_or((String::new(), None), |it| (it.function, it.place));
        let function = match symbol {
            Some(symbol) if !function.is_empty() && symbol.name.starts_with("_Z") => {
                readable(symbol.name.split('.').next().unwrap_or_default())
            }
            _ if !function.is_empty() => function,
            Some(symbol) => format!("{}+{:#x}", symbol.name(), address - symbol.range.start),
            None => format!("{}+{address:#x}", self.name()),
        };
        lines.push(Line { function, place });
        lines
    }
}

/// Opens each file once for all processes, and again if it has been replaced.
#[derive(Clone, Default)]
pub struct Binaries(Rc<RefCell<HashMap<PathBuf, Rc<Binary>>>>);

impl Binaries {
    pub fn open(&self, path: &Path) -> Option<Rc<Binary>> {
        let mut known = self.0.borrow_mut();
        let modified = path.metadata().and_then(|it| it.modified()).ok();
        if known.get(path).map(|it| it.modified) != modified {
            known.insert(path.to_owned(), Rc::new(Binary::open(path)?));
        }
        known.get(path).cloned()
    }
}

/// A plain name must be left alone: `x` is also the mangled form of `long long`.
pub fn demangle(name: &str) -> String {
    match name.starts_with("_Z") {
        true => addr2line::demangle_auto(Cow::Borrowed(name), None).into_owned(),
        false => name.into(),
    }
}

/// Demangles a function. Where that fails, as for some constrained templates, it gives the names
/// that the symbol starts with.
fn readable(function: &str) -> String {
    let demangled = demangle(function);
    let Some(mangled) = demangled.strip_prefix("_Z") else {
        return demangled;
    };
    let mangled = mangled.trim_start_matches(['N', 'K', 'L']);
    let (mut names, mut rest) = match mangled.strip_prefix("St") {
        Some(rest) => (vec!["std"], rest),
        None => (Vec::new(), mangled),
    };
    while let Some(digits) = rest.find(|c: char| !c.is_ascii_digit())
        && let Ok(length) = rest[..digits].parse()
        && let Some((name, after)) = rest[digits..].split_at_checked(length)
    {
        names.push(name);
        rest = after;
    }
    match names.is_empty() {
        true => function.into(),
        false => names.join("::") + if rest.starts_with('I') { "<…>" } else { "" },
    }
}

fn around(symbols: &[Symbol], address: u64) -> Result<&Symbol, Range<u64>> {
    let (before, after) = symbols.split_at(symbols.partition_point(|it| it.range.start <= address));
    match before.last() {
        Some(symbol) if address < symbol.range.end => Ok(symbol),
        last => {
            let end = after.first().map_or(u64::MAX, |next| next.range.start);
            Err(last.map_or(0, |it| it.range.end)..end)
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_function_that_cannot_be_demangled_keeps_its_leading_names() {
        let symbol = "_ZSt11make_sharedIN4shop5StoreEJEESt10shared_ptrINSt9enable_ifIXntsrSt8is_\
                      arrayIT_E5valueES5_E4typeEEDpOT0_";
        assert_eq!(super::readable(symbol), "std::make_shared<…>");
    }
}
