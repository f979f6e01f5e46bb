//! Which entry of ThreadSanitizer's suppressions hides an access or an acquire.
//!
//! ThreadSanitizer looks at the stacks of the two accesses and at the name of a global. The stacks
//! that created the threads or allocated the memory play no part.

use std::path::Path;

use crate::trace::recorded::Frame;
use crate::trace::{EventId, Trace};
use crate::tsan::{Entry, Kind, Suppressions, library_names};
use crate::workspace::Workspace;

/// The lists of the workspace and of the trace, without those that are empty.
pub struct Lists<'a> {
    lists: Vec<&'a Suppressions>,
    root: &'a Path,
    trace: &'a Trace,
    /// The kinds of entry that count. The first matches any frame.
    kinds: &'static [Kind],
}

impl<'a> Lists<'a> {
    pub fn new(trace: &'a Trace, workspace: &'a Workspace) -> Self {
        Self::of_kinds(
            trace,
            workspace,
            &[Kind::Race, Kind::RaceTop, Kind::CalledFromLib],
        )
    }

    /// For the acquires of a deadlock, where only `deadlock:` entries count.
    pub fn of_deadlocks(trace: &'a Trace, workspace: &'a Workspace) -> Self {
        Self::of_kinds(trace, workspace, &[Kind::Deadlock])
    }

    fn of_kinds(trace: &'a Trace, workspace: &'a Workspace, kinds: &'static [Kind]) -> Self {
        let stored = trace.recorded().map(|it| it.coverage.parsed_suppressions());
        let lists = [workspace.suppressions()].into_iter().chain(stored);
        Self {
            lists: lists
                .filter(|it| kinds.iter().any(|&kind| it.has(kind)))
                .collect(),
            kinds,
            root: workspace.root(),
            trace,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lists.is_empty()
    }

    fn find(&self, kind: Kind, name: &str) -> Option<&'a Entry> {
        let mut lists = self.lists.iter().filter(|_| self.kinds.contains(&kind));
        lists.find_map(|list| list.find(kind, name))
    }

    /// `variable` is the trace's name for the memory, such as `table+16`.
    pub fn for_variable(&self, variable: &str) -> Option<&'a Entry> {
        // The heap and the stacks are named after lines and threads, as in `heap@app.c:12`.
        let is_global = !variable.contains('@') && !self.is_empty();
        let symbol = variable.split(['+', '#']).next().filter(|_| is_global)?;
        self.find(Kind::Race, symbol)
    }

    /// `file` is that of the access, and stands in for the stack if the trace has none.
    pub fn for_stack(
        &self,
        access: EventId,
        stack: &[Frame],
        file: Option<&str>,
    ) -> Option<&'a Entry> {
        if self.is_empty() {
            return None;
        }
        let in_any_frame = self.kinds[0];
        let Some(top) = stack.first() else {
            let mut kinds = [in_any_frame, Kind::RaceTop].into_iter();
            return kinds.find_map(|kind| self.for_file(kind, file?));
        };
        // Where libc makes the access, ThreadSanitizer's stack starts with that function.
        let callee = self.trace.callee(access);
        let for_top = |kind| match callee {
            Some(callee) => self.find(kind, callee),
            None => self.for_frame(kind, top),
        };
        let is_by_libc = callee.is_some() || top.place.is_none();
        (stack.iter().find_map(|it| self.for_frame(in_any_frame, it)))
            .or_else(|| for_top(in_any_frame).or_else(|| for_top(Kind::RaceTop)))
            .or_else(|| {
                self.for_module(Kind::CalledFromLib, top)
                    .filter(|_| is_by_libc)
            })
    }

    fn for_frame(&self, kind: Kind, frame: &Frame) -> Option<&'a Entry> {
        // Without debug information, the offset follows the name.
        let function = frame.function.split("+0x").next().unwrap_or_default();
        (self.find(kind, function))
            .or_else(|| self.for_file(kind, &frame.place.as_ref()?.file))
            .or_else(|| self.for_module(kind, frame))
    }

    /// ThreadSanitizer sees a full path with clang, and with gcc the one that the compiler got.
    fn for_file(&self, kind: Kind, file: &str) -> Option<&'a Entry> {
        let by_full_path = || self.find(kind, &self.root.join(file).to_string_lossy());
        self.find(kind, file).or_else(by_full_path)
    }

    fn for_module(&self, kind: Kind, frame: &Frame) -> Option<&'a Entry> {
        let name = frame.module.as_ref()?;
        let mut paths = self.trace.recorded()?.coverage.module_paths.iter();
        let path = paths.find(|it| it.strip_suffix(name).is_some_and(|it| it.ends_with('/')));
        let mut names = path
            .into_iter()
            .chain([name])
            .flat_map(|it| library_names(it));
        names.find_map(|name| self.find(kind, name))
    }
}
