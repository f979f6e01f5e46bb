//! Says what a recording has not seen, once the command has ended.

mod loader;
mod own_code;
mod programs;
mod suppressions;
mod threading;
mod units;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

pub use own_code::is_probe;
use own_code::{OwnCode, is_system};
pub use programs::{Cause, Unrecorded, listed, start_list};

use super::merge::Draft;
use super::program::advice;
use super::program::binary::Binary;
use super::session::Session;
use crate::source::real_path;
use crate::tsan::Entry;

/// So many uninstrumented files of a binary get a warning each, and the rest share one.
const NAMED_FILES: usize = 10;

/// What holds for every process that loads a binary.
#[derive(Default)]
struct Findings {
    gaps: Vec<String>,
    warnings: Vec<String>,
    doubts: Vec<String>,
    lacks_reads: bool,
}

pub struct Review {
    own: OwnCode,
    /// The folder of the recorder's own libraries.
    recorder: PathBuf,
    binaries: HashMap<(PathBuf, SystemTime), Findings>,
    /// What is said once after the run, and not kept in a trace.
    pub remark: Option<String>,
}

impl Review {
    pub fn new(root: &Path, session: &Session) -> Self {
        Self {
            own: OwnCode::new(root),
            recorder: real_path(session.path()),
            binaries: HashMap::new(),
            remark: None,
        }
    }

    /// Fills the ending of a process's trace. `may_have_died` is false if its status shows that the
    /// loader did not end it.
    pub fn process(&mut self, draft: &mut Draft, may_have_died: bool) {
        let (facts, ending, program) = (&draft.facts, &mut draft.ending, &draft.summary.program);
        let modules = facts.modules.iter().flatten();
        for binary in modules.filter(|it| !it.path.starts_with(&self.recorder)) {
            let key = (binary.path.clone(), binary.modified);
            let found = (self.binaries.entry(key)).or_insert_with(|| inspect(binary, &self.own));
            ending.gaps.extend_from_slice(&found.gaps);
            ending.warnings.extend_from_slice(&found.warnings);
            ending.lacks_reads |= found.lacks_reads;
            if draft.summary.threads > 1 {
                ending.doubts.extend(found.doubts.iter().cloned());
            }
        }
        (ending.warnings).extend(ending.doubts.iter().map(|it| advice::unmodelled(it)));

        if may_have_died && draft.summary.complete && !facts.has_exited {
            let modules: Option<Vec<Rc<Binary>>> = facts.modules.iter().cloned().collect();
            let symbol = modules.and_then(|it| loader::missing_symbol(&it));
            let name = self.own.name(program);
            (ending.gaps).extend(symbol.map(|it| advice::missing_symbol(&name, &it)));
        }

        let (list, warnings) = suppressions::read(&facts.options, program, &self.own);
        ending.suppressions = list.entries().iter().map(Entry::to_note).collect();
        ending.warnings.extend(warnings);
        self.remark = self.remark.take().or_else(|| list.remark());
    }

    /// Whether an uninstrumented program lies in the workspace, or was built from it.
    fn is_own(&self, program: &Binary) -> bool {
        self.own.holds(&program.path) || !units::uninstrumented(program, &self.own).is_empty()
    }
}

fn inspect(binary: &Binary, own: &OwnCode) -> Findings {
    let mut found = Findings {
        doubts: threading::unmodelled_libraries(binary),
        ..Findings::default()
    };
    let name = binary.name();
    if is_system(&binary.path) && !binary.is_instrumented() {
        return found;
    }
    let sources = units::uninstrumented(binary, own);
    found.gaps = about_sources(&sources, (!binary.is_instrumented()).then_some(&name));
    if binary.is_instrumented() {
        found.lacks_reads = units::lacks_reads(binary);
        (found.warnings)
            .extend(units::hides_builtins(binary).then(|| advice::hidden_builtins(&name)));
    } else if sources.is_empty() && own.holds(&binary.path) && units::has_compiled_code(binary) {
        (found.gaps).push(advice::uninstrumented(&own.name(&binary.path), None));
    }
    found
}

/// `binary` is named if none of it is instrumented.
fn about_sources(sources: &BTreeSet<String>, binary: Option<&str>) -> Vec<String> {
    let named = match sources.len() {
        all if all <= NAMED_FILES + 1 => all,
        _ => NAMED_FILES,
    };
    let first = sources.iter().take(named);
    let mut gaps = Vec::from_iter(first.map(|source| advice::uninstrumented(source, binary)));
    let rest = sources.iter().skip(named);
    let folders = BTreeSet::from_iter(rest.map(|it| it.split_once('/').map_or(".", |it| it.0)));
    if !folders.is_empty() {
        let folders = Vec::from_iter(folders).join("/, ");
        gaps.push(advice::more_uninstrumented(sources.len() - named, &folders));
    }
    gaps
}
