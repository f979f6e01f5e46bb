//! From code addresses to the trace's files, codes and sites.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::globals::Globals;
use super::output::Out;
use super::stream::Context;
use crate::record::names;
use crate::record::program::binary::{Binary, Symbol, demangle};
use crate::record::protocol::RUNTIME_FILE;
use crate::trace::recorded::{Fingerprint, Note, Position, is_system};

/// Clocks of different file systems disagree a little.
const CLOCK_SLACK: Duration = Duration::from_secs(2);

/// Calls deeper than this are searched for recursion, in cycles of up to so many calls.
const EXACT_DEPTH: u32 = 10;
const LONGEST_CYCLE: usize = 16;

#[derive(Clone)]
pub struct Module {
    pub binary: Rc<Binary>,
    pub bias: u64,
    /// As the trace's notes count modules.
    pub number: u64,
}

impl Module {
    pub fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.binary, &other.binary) && self.bias == other.bias
    }

    pub fn start(&self) -> u64 {
        self.bias.wrapping_add(self.binary.extent.start)
    }

    pub fn end(&self) -> u64 {
        self.bias.wrapping_add(self.binary.extent.end)
    }
}

#[derive(Clone, Copy)]
struct Code {
    /// `None` in the runtime itself, whose frames are left out.
    id: Option<u32>,
    instrumented: bool,
}

/// A site, as a link in its call stack.
#[derive(Clone, Copy)]
struct Link {
    code: u32,
    caller: u32,
    depth: u32,
}

#[derive(Default)]
pub struct Sites {
    /// By site, from 1.
    links: Vec<Link>,
    /// By start address.
    modules: BTreeMap<u64, Module>,
    files: FxHashMap<PathBuf, u32>,
    /// By file, from 1: its path, if source names may be read from it.
    readable: Vec<Option<Rc<Path>>>,
    system_files: BTreeSet<u32>,
    /// Every module that was ever loaded, with its codes in the user's files.
    named: Vec<(Module, Vec<names::Code>)>,
    codes: FxHashMap<u64, Code>,
    /// By caller and code address: the site, and whether the code is instrumented.
    sites: FxHashMap<(u32, u64), (u32, bool)>,
    /// By the name of a frame that [`Self::within`] adds: its code. And by caller and code: the site.
    labels: FxHashMap<&'static str, u32>,
    labelled: FxHashMap<(u32, u32), u32>,
    /// Instrumented binaries that ran code with no line information.
    pub without_lines: BTreeSet<String>,
    /// Source files that are newer than their binary.
    pub stale: BTreeSet<String>,
}

impl Sites {
    /// False if the module is known to be there already.
    pub fn load(&mut self, module: &Module) -> bool {
        let known = self.modules.get(&module.start());
        if known.is_some_and(|known| known.is(module)) {
            return false;
        }
        let apart = |other: &Module| other.end() <= module.start() || module.end() <= other.start();
        self.modules.retain(|_, other| apart(other));
        self.modules.insert(module.start(), module.clone());
        if !self.named.iter().any(|(known, _)| known.is(module)) {
            self.named.push((module.clone(), Vec::new()));
        }
        let range = module.start()..module.end();
        self.codes.retain(|code, _| !range.contains(code));
        self.sites.retain(|key, _| !range.contains(&key.1));
        true
    }

    fn module(&self, code: u64) -> Option<&Module> {
        let (_, module) = self.modules.range(..=code).next_back()?;
        (code < module.end()).then_some(module)
    }

    /// The name of an instrumented function, from its first address.
    pub fn function(&self, code: u64) -> Option<String> {
        let module = self.module(code).filter(|it| it.binary.is_instrumented())?;
        Some(module.binary.function(code - module.bias)?.name())
    }

    /// Writes what the source calls the memory that the codes use, and the globals' layouts.
    pub fn write_names(&self, out: &mut Out, globals: &Globals) {
        let binaries = self.named.iter().map(|(module, codes)| names::Used {
            binary: &module.binary,
            bias: module.bias,
            codes,
            globals: globals.used_of(module).collect(),
        });
        names::write(out, binaries);
    }

    /// The site of an event, and whether instrumented code caused it.
    #[inline]
    pub fn of(&mut self, out: &mut Out, context: &Context, code: u64) -> (u32, bool) {
        match self.site(out, context.caller, code) {
            (site, true) => (site, true),
            // The call that left instrumented code had no hook, so the last known place stands in.
            _ => {
                let (outer, _) = self.site(out, context.caller, context.last_code);
                (self.site(out, outer, code).0, false)
            }
        }
    }

    /// The site of a call of an instrumented function, from its return address.
    #[inline]
    pub fn of_call(&mut self, out: &mut Out, caller: u32, code: u64) -> u32 {
        match self.site(out, caller, code) {
            // How libc or libstdc++ got to the first instrumented function is of no interest.
            (_, false) if caller == 0 => 0,
            (site, _) => site,
        }
    }

    /// The site with one more innermost frame, which has this name and no file.
    pub fn within(&mut self, out: &mut Out, site: u32, function: &'static str) -> u32 {
        let code = *self.labels.entry(function).or_insert_with(|| {
            out.code(&[Position {
                function: function.into(),
                ..Position::default()
            }])
        });
        let known = self.labelled.get(&(site, code)).copied();
        known.unwrap_or_else(|| {
            let inner = self.link(out, code, site);
            self.labelled.insert((site, code), inner);
            inner
        })
    }

    #[inline]
    fn site(&mut self, out: &mut Out, caller: u32, code: u64) -> (u32, bool) {
        if let Some(&known) = self.sites.get(&(caller, code)) {
            return known;
        }
        let Code { id, instrumented } = self.code(out, code);
        let site = id.map_or(caller, |id| self.link(out, id, caller));
        self.sites.insert((caller, code), (site, instrumented));
        (site, instrumented)
    }

    fn link(&mut self, out: &mut Out, code: u32, caller: u32) -> u32 {
        let depth = self.stack(caller).next().map_or(0, |(_, link)| link.depth) + 1;
        let folded = (depth > EXACT_DEPTH).then(|| self.without_repetition(code, caller));
        folded.flatten().unwrap_or_else(|| {
            self.links.push(Link {
                code,
                caller,
                depth,
            });
            out.site(code, caller)
        })
    }

    /// The sites of a stack, innermost first.
    fn stack(&self, site: u32) -> impl Iterator<Item = (u32, Link)> {
        let link = |site: u32| Some((site, self.links[site.checked_sub(1)? as usize]));
        std::iter::successors(link(site), move |(_, inner)| link(inner.caller))
    }

    /// If the stack would end in the same calls twice over, the site that has them once. It has the
    /// same functions and the same innermost frames. Otherwise a recursive sort would get a site
    /// for each of its millions of calls.
    fn without_repetition(&self, code: u32, caller: u32) -> Option<u32> {
        let outer = self.stack(caller).take(2 * LONGEST_CYCLE);
        let (sites, outer): (Vec<_>, Vec<_>) = outer.map(|(site, it)| (site, it.code)).unzip();
        let codes = [&[code], &outer[..]].concat();
        let length = (1..=codes.len() / 2).find(|&it| codes[..it] == codes[it..2 * it])?;
        Some(sites[length - 1])
    }

    fn code(&mut self, out: &mut Out, address: u64) -> Code {
        if let Some(&known) = self.codes.get(&address) {
            return known;
        }
        let module = self.module(address).cloned();
        let instrumented = (module.as_ref()).is_some_and(|it| it.binary.is_instrumented());
        let positions = match &module {
            _ if address == 0 => None,
            Some(module) if module.binary.name() == RUNTIME_FILE => None,
            // A return address is just past its call.
            Some(module) => Some(self.positions(out, &module.binary, address - module.bias - 1)),
            None => Some(vec![Position {
                function: "unknown code".into(),
                ..Position::default()
            }]),
        };
        let id = positions.as_ref().map(|positions| out.code(positions));
        if let (Some(module), Some(id), Some(positions)) = (module, id, positions) {
            let offset = address - module.bias;
            let callee = module
                .binary
                .callee(offset)
                .filter(|it| may_be_intercepted(it));
            let callee = callee.map(demangle).unwrap_or_default();
            out.note(Note::Offset, &[module.number, offset], callee.as_bytes());
            self.keep_for_names(&module, id, address, &positions);
        }
        let code = Code { id, instrumented };
        self.codes.insert(address, code);
        code
    }

    fn keep_for_names(&mut self, module: &Module, id: u32, address: u64, positions: &[Position]) {
        let file = |it: &Position| self.readable.get(it.file.checked_sub(1)? as usize)?.clone();
        let files = Vec::from_iter(positions.iter().map(file));
        // Without its source, a code still leads to the types of globals.
        let is_own = |it: &Position| it.file > 0 && !self.system_files.contains(&it.file);
        if positions.iter().any(is_own)
            && let Some((_, codes)) = self.named.iter_mut().find(|it| it.0.is(module))
        {
            codes.push(names::Code {
                id,
                return_address: address - module.bias,
                files,
            });
        }
    }

    fn positions(&mut self, out: &mut Out, binary: &Binary, address: u64) -> Vec<Position> {
        let lines = binary.lines(address);
        let is_anonymous = |function: &str| function.contains("+0x");
        // Code that was linked in without instrumentation has no races, so it needs no lines.
        let is_hook = |callee: &str| callee.starts_with("__tsan_");
        if binary.is_instrumented()
            && (lines.iter()).all(|line| line.place.is_none() && is_anonymous(&line.function))
            && binary.callee(address + 1).is_some_and(is_hook)
            && !binary.function(address).is_some_and(Symbol::is_generated)
        {
            self.without_lines.insert(binary.name().into_owned());
        }
        let positions = lines.into_iter().map(|found| {
            let place = found.place.as_ref();
            let (file, line, column) = place.map_or((0, 0, 0), |(path, line, column)| {
                (self.file(out, path, binary), *line, *column)
            });
            Position {
                function: found.function,
                file,
                line,
                column,
            }
        });
        positions.collect()
    }

    fn file(&mut self, out: &mut Out, path: &Path, binary: &Binary) -> u32 {
        if let Some(&known) = self.files.get(path) {
            return known;
        }
        let name = path.to_string_lossy();
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file);
        let fingerprint = match metadata.and_then(|it| it.modified().ok()) {
            Some(modified) if modified > binary.modified + CLOCK_SLACK => {
                self.stale.insert(name.to_string());
                Some(Fingerprint::STALE)
            }
            Some(_) => fs::read(path).ok().map(|text| Fingerprint::of(&text)),
            None => None,
        };
        let file = out.file(&name, fingerprint);
        let is_readable =
            fingerprint.is_some_and(|it| it != Fingerprint::STALE) && !is_system(&name);
        self.system_files.extend(is_system(&name).then_some(file));
        self.readable.resize(file as usize - 1, None);
        self.readable.push(is_readable.then(|| path.into()));
        self.files.insert(path.to_owned(), file);
        file
    }
}

/// Whether a symbol is that of a C function, or of `operator new` or `operator delete`.
fn may_be_intercepted(symbol: &str) -> bool {
    match symbol.strip_prefix("_Z") {
        Some(mangled) => mangled.starts_with(['n', 'd']),
        None => !symbol.starts_with("__tsan_"),
    }
}
