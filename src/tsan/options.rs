//! Finds the file of suppressions in options such as `halt_on_error=1:suppressions=tsan.supp`.

use std::path::{Path, PathBuf};

pub const OPTIONS_VARIABLE: &str = "TSAN_OPTIONS";

const SEPARATORS: [char; 6] = [' ', ',', ':', '\n', '\t', '\r'];
/// Stops files of options that include each other.
const MOST_INCLUDES: usize = 32;

/// The options of one process.
pub struct Options<'a> {
    /// Its working directory.
    folder: &'a Path,
    program: &'a Path,
    suppressions: String,
    includes: usize,
}

impl<'a> Options<'a> {
    pub fn new(folder: &'a Path, program: &'a Path) -> Self {
        Self {
            folder,
            program,
            suppressions: String::new(),
            includes: 0,
        }
    }

    /// Later options override earlier ones. An error says what is wrong with the text.
    pub fn parse(&mut self, text: &str) -> Result<(), String> {
        let mut rest = text.trim_start_matches(SEPARATORS);
        while !rest.is_empty() {
            let (word, _) = split_word(rest);
            let (name, _) = (word.split_once('=')).ok_or_else(|| format!("`{word}` has no `=`"))?;
            let after = &rest[name.len() + 1..];
            let (value, after) = match after.chars().next() {
                Some(quote @ ('"' | '\'')) => (after[1..].split_once(quote))
                    .ok_or_else(|| format!("the value of `{name}` has no closing quote"))?,
                _ => split_word(after),
            };
            match name {
                "suppressions" => value.clone_into(&mut self.suppressions),
                "include" | "include_if_exists" => self.include(value, name == "include")?,
                _ => {}
            }
            rest = after.trim_start_matches(SEPARATORS);
        }
        Ok(())
    }

    fn include(&mut self, name: &str, must_exist: bool) -> Result<(), String> {
        self.includes += 1;
        if self.includes > MOST_INCLUDES {
            return Err(format!("{name} is included too often"));
        }
        let program = self.program.file_name().unwrap_or_default();
        let name = name.replace("%b", &program.to_string_lossy());
        let name = name.replace("%d", &self.beside_program("").to_string_lossy());
        match super::read(&self.folder.join(&name)) {
            Ok(text) => self.parse(&text),
            Err(error) if must_exist => Err(format!("cannot read {name}: {error}")),
            Err(_) => Ok(()),
        }
    }

    /// A relative name starts at the working directory, or else at the program's folder.
    pub fn suppressions_file(&self) -> Option<PathBuf> {
        let name = Some(&self.suppressions).filter(|name| !name.is_empty())?;
        let places = [self.folder.join(name), self.beside_program(name)];
        let found = places.iter().find(|path| path.exists());
        Some(found.unwrap_or(&places[0]).clone())
    }

    fn beside_program(&self, name: &str) -> PathBuf {
        self.program.parent().unwrap_or(self.folder).join(name)
    }
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(SEPARATORS).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(text: &str) -> Result<Option<PathBuf>, String> {
        let mut options = Options::new(Path::new("/none"), Path::new("/none/bin/app"));
        options.parse(text).map(|()| options.suppressions_file())
    }

    #[test]
    fn the_last_file_counts_however_options_are_separated_or_quoted() {
        let found = |path: &str| Ok(Some(path.into()));
        assert_eq!(file(" a=1,suppressions=x:b=2\n"), found("/none/x"));
        assert_eq!(
            file("suppressions=x suppressions='/a b:c'"),
            found("/a b:c")
        );
        assert_eq!(file("suppressions=x suppressions="), Ok(None));
        assert_eq!(file("log_path=\"suppressions=x\""), Ok(None));
        assert_eq!(file("include_if_exists=missing"), Ok(None));
    }

    #[test]
    fn bad_options_are_named() {
        assert!(file("a=1 verbose b=2").unwrap_err().contains("`verbose`"));
        assert!(file("suppressions='x").unwrap_err().contains("quote"));
        assert!(file("include=%b.opt").unwrap_err().contains("app.opt"));
    }
}
