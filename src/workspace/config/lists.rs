//! The files of ThreadSanitizer suppressions that a workspace has.

use std::path::{Path, PathBuf};

use super::Config;
use crate::source::normalize;
use crate::tsan::{self, OPTIONS_VARIABLE, Options, Suppressions};
use crate::workspace::Workspace;

impl Config {
    /// Reads a file that `named_by` names. If that fails, races are reported and not hidden.
    pub(super) fn add_list(&mut self, root: &Path, path: &Path, named_by: &str) {
        let path = normalize(&root.join(path));
        if self.suppression_files.contains(&path) {
            return;
        }
        let name = path.strip_prefix(root).unwrap_or(&path).to_string_lossy();
        self.warnings.extend(match tsan::read(&path) {
            Ok(text) => self.suppressions.add(&name, &text),
            Err(error) => vec![format!(
                "{named_by}: cannot read the suppressions in {name}: {error}"
            )],
        });
        self.suppression_files.push(path);
    }
}

impl Workspace {
    pub fn suppressions(&self) -> &Suppressions {
        &self.config.suppressions
    }

    /// Absolute paths, which need not exist. Load the workspace again when one of them changes.
    pub fn suppression_files(&self) -> &[PathBuf] {
        &self.config.suppression_files
    }

    /// Adds the file that `TSAN_OPTIONS` names. A relative name starts at `here`.
    pub fn add_suppressions_from_environment(&mut self, here: &Path) {
        let text = std::env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
        let mut options = Options::new(here, Path::new(""));
        if let Err(cause) = options.parse(&text.to_string_lossy()) {
            (self.config.warnings).push(format!("{OPTIONS_VARIABLE}: {cause}"));
        }
        // A file that is not here may be beside a recorded program, whose trace then holds it.
        if let Some(file) = options.suppressions_file().filter(|it| it.exists()) {
            self.config.add_list(&self.root, &file, OPTIONS_VARIABLE);
        }
    }

    /// All that an analysis takes from rules and suppressions. If it changes, analyse again.
    pub fn rules_key(&self) -> Vec<String> {
        let rules = self.rules().iter().filter(|it| it.tells_examples_apart());
        let entries = self.suppressions().entries().iter();
        (rules.map(|rule| rule.keys()))
            .chain(entries.map(ToString::to_string))
            .collect()
    }
}
