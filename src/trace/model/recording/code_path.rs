//! Places in the program's code, in terms that hold in every run of the same build.

use std::sync::Arc;

use super::details::Details;
use super::source_names::fields;

/// One build of an executable or a library.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Module {
    pub path: String,
    pub build: u64,
}

/// A return address, as an address in its file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Code {
    pub module: Arc<Module>,
    pub offset: u64,
}

/// An event's code and its callers, out to the frame by which reports know the event.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CodePath(Vec<Code>);

impl Module {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }
}

impl CodePath {
    /// Innermost first, and never empty.
    pub fn codes(&self) -> &[Code] {
        &self.0
    }
}

impl Details {
    /// Takes a note that tells the build of the last module.
    pub(in crate::trace) fn add_build(&mut self, note: &[u8]) -> Option<()> {
        let ([build], _) = fields(note)?;
        let paths = &self.coverage.module_paths;
        let path = paths.last()?.clone();
        self.builds.resize(paths.len(), None);
        self.builds[paths.len() - 1] = Some(Arc::new(Module { path, build }));
        Some(())
    }

    /// Whether the trace tells where its code is in an executable or a library.
    pub fn has_machine_code(&self) -> bool {
        self.code_modules.iter().any(Option::is_some)
    }

    /// The loaded files whose build is known.
    pub fn builds(&self) -> impl Iterator<Item = &Arc<Module>> {
        self.builds.iter().flatten()
    }

    /// `None` if another run could not recognise the site.
    pub fn code_path(&self, site: u32) -> Option<CodePath> {
        let mut codes = Vec::new();
        for site in self.sites_to_chosen(site) {
            // A frame that only names an act, such as `free`, has no address.
            if let Some(origin) = self.code_module(site) {
                let module = self.builds.get(origin.module as usize)?.clone()?;
                let offset = origin.offset;
                codes.push(Code { module, offset });
            }
        }
        (!codes.is_empty()).then_some(CodePath(codes))
    }
}
