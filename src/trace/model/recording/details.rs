//! The call stacks and the source files of a recorded trace.

use std::path::Path;
use std::sync::Arc;

use super::code_path::Module;
use super::coverage::Coverage;
use super::source_names::{Glossary, Uses};
use super::strength::Strengths;
use crate::hash::fnv1a;
use crate::trace::model::places::{Frame, Place};

/// Gives the name by which the workspace knows a recorded file, if the file is inside it.
pub type Inside<'a> = &'a dyn Fn(&str) -> Option<String>;

/// One function at one code address. Inlining puts several there.
#[derive(Clone, Debug, Default)]
pub struct Position {
    pub function: String,
    /// From 1, or 0 if there is no line information.
    pub file: u32,
    pub line: u32,
    pub column: u32,
}

/// Tells one content of a source file from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(pub(in crate::trace) u64);

impl Fingerprint {
    /// Matches no content: the file had changed between the build and the recording.
    #[cfg(recorder)]
    pub const STALE: Self = Self(1);

    /// FNV-1a without carriage returns, so that a checkout's line endings do not matter.
    pub fn of(content: &[u8]) -> Self {
        let bytes = content.iter().copied().filter(|&byte| byte != b'\r');
        Self(fnv1a(bytes).max(2))
    }
}

/// How well a frame serves as an event's location; the best comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Workspace,
    /// Under the folder that was the workspace when the trace was recorded.
    Root,
    Elsewhere,
    System,
    NoLine,
    #[default]
    NoFrame,
}

#[derive(Debug)]
pub struct SourceFile {
    path: String,
    fingerprint: Option<Fingerprint>,
    rank: Rank,
}

impl SourceFile {
    pub fn new(path: String, fingerprint: Option<Fingerprint>) -> Self {
        Self {
            path,
            fingerprint,
            rank: Rank::Elsewhere,
        }
    }
}

/// A call stack: a code address, and the stack of the call that led to it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Site {
    code: u32,
    caller: u32,
    /// The innermost frame of the best rank: its site, and its position in that site's code.
    best: (Rank, u32, u32),
}

impl Site {
    pub fn new(code: u32, caller: u32) -> Self {
        let best = Default::default();
        Self { code, caller, best }
    }
}

/// Where a code is in the program.
#[derive(Debug)]
pub struct Origin {
    pub module: u32,
    pub offset: u64,
    /// The C function that it calls, or nothing.
    pub callee: Box<str>,
}

#[derive(Debug, Default)]
pub struct Details {
    pub(in crate::trace) root: String,
    pub(in crate::trace) files: Vec<SourceFile>,
    pub(in crate::trace) codes: Vec<Vec<Position>>,
    /// The file names of the executable and the libraries.
    pub(in crate::trace) modules: Vec<String>,
    /// By module, as far as they are known.
    pub(super) builds: Vec<Option<Arc<Module>>>,
    /// By code.
    pub(in crate::trace) code_modules: Vec<Option<Origin>>,
    pub(in crate::trace) glossary: Glossary,
    pub(in crate::trace) uses: Uses,
    /// Site 0 is the empty stack.
    pub(in crate::trace) sites: Vec<Site>,
    /// What the recorder had to say about the quality of the trace.
    pub warnings: Vec<String>,
    pub coverage: Coverage,
    /// `None` if the trace is not to be judged by the language's happens-before.
    pub strengths: Option<Strengths>,
    /// How many accesses the program made, including those that no other thread could see.
    pub accesses: u64,
    /// How many events were counted but not made, because none of them can race.
    pub(in crate::trace) events_left_out: u64,
}

impl Details {
    /// The content that a file had when the trace was recorded, if it could be read then.
    pub fn fingerprint(&self, file: &str) -> Option<Fingerprint> {
        let mut files = self.files.iter();
        files.find(|known| known.path == file)?.fingerprint
    }

    pub fn is_java(&self) -> bool {
        self.modules == [JVM_MODULE]
    }

    /// Chooses the frame by which each site is known.
    pub(in crate::trace) fn choose_frames(&mut self, inside: Inside) {
        for file in &mut self.files {
            file.rank = if is_system(&file.path) {
                Rank::System
            } else if let Some(name) = inside(&file.path) {
                file.path = name;
                Rank::Workspace
            } else if Path::new(&file.path).starts_with(&self.root) {
                Rank::Root
            } else {
                Rank::Elsewhere
            };
        }
        let best_of = |(positions, code): (&Vec<Position>, u32)| {
            let ranks = positions.iter().zip(0..).map(|(position, at)| {
                // A lock is taken where the project's own wrapper of it is called.
                match self.glossary.is_lock_wrapper(code, at) {
                    true => (self.rank(position).max(Rank::Elsewhere), at),
                    false => (self.rank(position), at),
                }
            });
            ranks.min().unwrap_or_default()
        };
        let best_of_code = Vec::from_iter(self.codes.iter().zip(0..).map(best_of));
        for site in 1..self.sites.len() {
            let Site { code, caller, .. } = self.sites[site];
            let (rank, position) = best_of_code[code as usize];
            let outer = self.sites[caller as usize].best;
            self.sites[site].best = match rank <= outer.0 {
                true => (rank, site as u32, position),
                false => outer,
            };
        }
    }

    fn file(&self, position: &Position) -> Option<&SourceFile> {
        let index = position.file.checked_sub(1).filter(|_| position.line > 0)?;
        Some(&self.files[index as usize])
    }

    fn rank(&self, position: &Position) -> Rank {
        self.file(position).map_or(Rank::NoLine, |file| file.rank)
    }

    /// Whether a position in a site's stack has a line, and is not in a library.
    pub(super) fn is_own(&self, site: u32, position: &Position) -> bool {
        let best = self.sites[site as usize].best.0;
        self.rank(position) <= best.clamp(Rank::Root, Rank::Elsewhere)
    }

    /// Whether a site's stack has a frame that is the user's own.
    pub(in crate::trace) fn has_own_frame(&self, site: u32) -> bool {
        self.sites[site as usize].best.0 < Rank::System
    }

    pub(super) fn code(&self, site: u32) -> u32 {
        self.sites[site as usize].code
    }

    pub(super) fn code_module(&self, site: u32) -> Option<&Origin> {
        self.code_modules.get(self.code(site) as usize)?.as_ref()
    }

    /// Code without lines is the user's only if it is in the executable, and the whole stack
    /// has no lines.
    fn is_library(&self, position: &Position, module: Option<u32>, best: Rank) -> bool {
        match self.rank(position) {
            Rank::System => true,
            Rank::NoLine if best == Rank::NoLine => module.is_some_and(|it| it > 0),
            rank => rank > best.max(Rank::Root),
        }
    }

    pub(in crate::trace) fn place(&self, position: &Position) -> Option<Place> {
        Some(Place {
            file: self.file(position)?.path.clone(),
            line: position.line,
            column: Some(position.column).filter(|&column| column > 0),
        })
    }

    pub(in crate::trace) fn chosen(&self, site: u32) -> Option<&Position> {
        let (rank, site, position) = self.sites[site as usize].best;
        let code = || &self.codes[self.sites[site as usize].code as usize];
        (rank != Rank::NoFrame).then(|| &code()[position as usize])
    }

    /// How many functions are inlined into the chosen frame, at its code.
    #[cfg(recorder)]
    pub fn inlined(&self, site: u32) -> u32 {
        self.sites[site as usize].best.2
    }

    /// A site and its callers, up to the one with the chosen frame.
    pub(super) fn sites_to_chosen(&self, site: u32) -> impl Iterator<Item = u32> {
        let chosen = self.sites[site as usize].best.1;
        let outwards = move |&it: &u32| (it != chosen).then(|| self.sites[it as usize].caller);
        std::iter::successors(Some(site), outwards).take_while(|&site| site != 0)
    }

    /// Each position with its site and its index there, innermost first.
    pub(super) fn positions(&self, site: u32) -> impl Iterator<Item = (u32, u32, &Position)> {
        let outwards = |&site: &u32| Some(self.sites[site as usize].caller);
        let sites = std::iter::successors(Some(site), outwards).take_while(|&site| site != 0);
        sites.flat_map(|site| {
            let code = &self.codes[self.sites[site as usize].code as usize];
            (0..).zip(code).map(move |(at, it)| (site, at, it))
        })
    }

    /// The outermost function of a stack that is as much the user's own as the chosen one.
    pub(in crate::trace) fn entry_function(&self, site: u32) -> Option<&str> {
        let rank = self.sites[site as usize].best.0;
        let own = self.positions(site).filter(|it| self.rank(it.2) == rank);
        own.last().map(|it| it.2.function.as_str())
    }

    pub(in crate::trace) fn stack(&self, site: u32) -> Vec<Frame> {
        let best = self.sites[site as usize].best;
        let module = |site: u32| Some(self.code_module(site)?.module);
        let frames = self.positions(site).map(|(site, at, position)| Frame {
            function: position.function.clone(),
            place: self.place(position),
            chosen: (site, at) == (best.1, best.2),
            is_library: self.is_library(position, module(site), best.0),
            module: module(site).map(|it| self.modules[it as usize].clone()),
        });
        frames.collect()
    }
}

/// A trace of Java has this one module, and says that the JDK's sources are in this folder.
pub const JVM_MODULE: &str = "JVM";
pub const JDK_FOLDER: &str = "/jdk!/";

pub fn is_system(path: &str) -> bool {
    let folders = [
        JDK_FOLDER,
        "/usr/include/",
        "/usr/lib/",
        "/usr/lib64/",
        "/usr/local/include/",
    ];
    folders.iter().any(|folder| path.starts_with(folder)) || path.contains("/include/c++/")
}
