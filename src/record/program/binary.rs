//! What an executable or a library says about its code and data.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use addr2line::Loader;
use memmap2::Mmap;
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, SymbolKind};

use crate::source::normalize;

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
    name: String,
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

    /// Demangled, and without the suffix that gcc gives a function's static variables.
    pub fn name(&self) -> String {
        let name = self.name.split('@').next().unwrap_or_default();
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        demangle(stem.strip_suffix('.').unwrap_or(name))
    }
}

/// A function at a code address, with its file, line and column.
pub struct Line {
    pub function: String,
    pub place: Option<(PathBuf, u32, u32)>,
}

/// Addresses are those of the file, before the loader adds its bias.
pub struct Binary {
    pub path: PathBuf,
    pub instrumentation: Instrumentation,
    pub extent: Range<u64>,
    pub modified: SystemTime,
    /// The same in nanoseconds, as the runtime logs it.
    pub stamp: u64,
    content: Mmap,
    /// Functions, then data. Both are sorted.
    symbols: OnceCell<[Vec<Symbol>; 2]>,
    debug: OnceCell<Option<Loader>>,
}

impl Binary {
    /// `None` unless the file is a readable object file.
    pub fn open(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let metadata = file.metadata().ok()?;
        // SAFETY: linkers replace their output and do not write into it, and the loader has just
        // relied on the same.
        #[allow(unsafe_code)]
        let content = unsafe { Mmap::map(&file) }.ok()?;
        let parsed = object::File::parse(&*content).ok()?;
        let is_hook = |symbol: &object::Symbol| symbol.name() == Ok("__tsan_init");
        let hook = (parsed.dynamic_symbols().find(is_hook)).or_else(|| {
            // Searching the full table takes a while, so first see whether the name occurs at all.
            memchr::memmem::find(&content, b"__tsan_init\0")?;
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

    /// Whether gcc optimised some of it without `-fno-builtin`, by the flags that it noted.
    pub fn hides_builtins(&self) -> bool {
        let parsed = object::File::parse(&*self.content).ok();
        let strings = parsed
            .as_ref()
            .and_then(|it| it.section_by_name(".debug_str"));
        let strings = strings.and_then(|it| it.data().ok()).unwrap_or_default();
        memchr::memmem::find_iter(strings, b"GNU C").any(|at| {
            let producer = strings[at..].split(|&byte| byte == 0).next();
            let flags = || producer.unwrap_or_default().split(|&byte| byte == b' ');
            let level = flags().rfind(|flag| flag.starts_with(b"-O"));
            level.is_some_and(|level| level != b"-O0") && !flags().any(|it| it == b"-fno-builtin")
        })
    }

    fn symbols(&self) -> &[Vec<Symbol>; 2] {
        self.symbols.get_or_init(|| {
            let Ok(parsed) = object::File::parse(&*self.content) else {
                return Default::default();
            };
            [SymbolKind::Text, SymbolKind::Data].map(|kind| {
                let all = parsed.symbols().chain(parsed.dynamic_symbols());
                let wanted = all.filter(|it| it.kind() == kind && it.size() > 0);
                let mut symbols = Vec::from_iter(wanted.filter_map(|symbol| {
                    let range = symbol.address()..symbol.address().checked_add(symbol.size())?;
                    let name = symbol.name().ok().filter(|_| !symbol.is_undefined())?;
                    let name = name.to_owned();
                    Some(Symbol { range, name })
                }));
                symbols.sort_by_key(|it| (it.range.start, u64::MAX - it.range.end));
                symbols.dedup_by(|later, kept| later.range.start < kept.range.end);
                symbols
            })
        })
    }

    pub fn function(&self, address: u64) -> Option<&Symbol> {
        around(&self.symbols()[0], address).ok()
    }

    /// The variable at an address, or else the gap between variables that it is in.
    pub fn variable(&self, address: u64) -> Result<&Symbol, Range<u64>> {
        around(&self.symbols()[1], address)
    }

    /// The functions at a code address, innermost first. Never empty.
    pub fn lines(&self, address: u64) -> Vec<Line> {
        let load = || {
            self.is_instrumented()
                .then(|| Loader::new(&self.path).ok())?
        };
        let mut lines = Vec::new();
        if let Some(debug) = self.debug.get_or_init(load)
            && let Ok(mut frames) = debug.find_frames(address)
        {
            while let Ok(Some(frame)) = frames.next() {
                let function = frame.function.as_ref().and_then(|it| it.raw_name().ok());
                let function = demangle(&function.unwrap_or_default());
                let place = frame.location.and_then(|at| {
                    let file = normalize(Path::new(at.file?));
                    Some((file, at.line?, at.column.unwrap_or(0)))
                });
                lines.push(Line { function, place });
            }
        }
        // The symbol has the full name where the debug information has only `operator()`.
        let (symbol, outermost) = (self.function(address), lines.pop());
        let (function, place) =
            outermost.map_or((String::new(), None), |it| (it.function, it.place));
        let function = match symbol {
            Some(symbol) if !function.is_empty() && symbol.name.starts_with("_Z") => {
                demangle(symbol.name.split('.').next().unwrap_or_default())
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
    pub fn all(&self) -> Vec<Rc<Binary>> {
        self.0.borrow().values().cloned().collect()
    }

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
fn demangle(name: &str) -> String {
    match name.starts_with("_Z") {
        true => addr2line::demangle_auto(Cow::Borrowed(name), None).into_owned(),
        false => name.into(),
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
