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

struct Local {
    name: Option<String>,
    outline: Outline,
}

impl<'a> Files<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            workspace,
            resolver: Resolver::new(workspace.root(), workspace.paths().to_vec()),
            known: HashMap::new(),
        }
    }

    /// Calls `Race::identify` on each race and undecided pair, with its source files.
    pub fn identify(&mut self, analysis: &mut Analysis) {
        for race in analysis.races.iter_mut().chain(&mut analysis.undecided) {
            let files = (race.accesses.each_ref()).map(|step| self.local(&analysis.path, step));
            race.identify(files.each_ref().map(|file| {
                file.as_deref().map(|file| SourceFile {
                    name: file.name.clone(),
                    outline: &file.outline,
                })
            }));
        }
    }

    /// The step's file relative to the workspace root, or else as recorded.
    pub fn name(&mut self, trace: &Path, step: &Step) -> Option<String> {
        let recorded = &step.place.as_ref()?.file;
        let local = self.local(trace, step).and_then(|file| file.name.clone());
        Some(local.unwrap_or_else(|| self.workspace.source_name(recorded)))
    }

    fn local(&mut self, trace: &Path, step: &Step) -> Option<Rc<Local>> {
        let recorded = &step.place.as_ref()?.file;
        let read = || {
            let path = self.resolver.resolve(recorded, trace).ok()?;
            Some(Rc::new(Local {
                name: self.workspace.local_name(&path),
                outline: Outline::new(&path, &SourceText::read(&path).ok()?),
            }))
        };
        let known = self.known.entry((trace.to_owned(), recorded.clone()));
        known.or_insert_with(read).clone()
    }
}
