//! The source files that races name, as they are on disk.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::report::model::{Analysis, SourceFile, Step};
use crate::source::{Outline, Resolver, SourceText};
use crate::workspace::Workspace;

pub struct Files<'a> {
    workspace: &'a Workspace,
    resolver: Resolver,
    /// By trace and recorded name.
    known: HashMap<(PathBuf, String), Option<Rc<Local>>>,
}

pub struct Local {
    pub path: PathBuf,
    /// Relative to the workspace root, if it lies inside.
    pub name: Option<String>,
    pub text: SourceText,
    outline: Outline,
}

fn source_file(file: &Option<Rc<Local>>) -> Option<SourceFile<'_>> {
    file.as_deref().map(|file| SourceFile {
        name: file.name.clone(),
        outline: &file.outline,
    })
}

impl<'a> Files<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            workspace,
            resolver: Resolver::new(workspace.root(), workspace.paths().to_vec()),
            known: HashMap::new(),
        }
    }

    /// Calls `identify` on each race, undecided pair and deadlock, with its source files.
    pub fn identify(&mut self, analysis: &mut Analysis) {
        let mut file = |step: &Step| self.local(&analysis.path, &step.place.as_ref()?.file);
        for race in analysis.races.iter_mut().chain(&mut analysis.undecided) {
            let files = race.accesses.each_ref().map(&mut file);
            race.identify(files.each_ref().map(source_file));
        }
        for deadlock in analysis
            .deadlocks
            .iter_mut()
            .chain(&mut analysis.suspected_deadlocks)
        {
            let files = Vec::from_iter(deadlock.waits.iter().map(|it| file(&it.step)));
            deadlock.identify(files.iter().map(source_file).collect());
        }
    }

    /// The file that the trace at `trace` calls `recorded`, if it can be found and read.
    pub fn local(&mut self, trace: &Path, recorded: &str) -> Option<Rc<Local>> {
        let read = || {
            let path = self.resolver.resolve(recorded, trace).ok()?;
            let text = SourceText::read(&path).ok()?;
            Some(Rc::new(Local {
                name: self.workspace.local_name(&path),
                outline: Outline::new(&path, &text),
                path,
                text,
            }))
        };
        let known = self.known.entry((trace.to_owned(), recorded.to_owned()));
        known.or_insert_with(read).clone()
    }
}
