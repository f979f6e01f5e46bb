//! Reads `racelens.toml`.

mod lists;

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Spanned, Value};

use super::pattern::Pattern;
use super::rule::{Rule, file_pattern, name_pattern};
use super::{CONFIG_FILE, TRACE_DIR, spelling};
use crate::source::normalize;
use crate::tsan::Suppressions;

/// The newest version of the file's format that this build reads.
const VERSION: i64 = 1;

/// Why `racelens.toml` cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    pub path: PathBuf,
    /// Counted from 1.
    pub line: Option<u64>,
    pub cause: String,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

impl std::error::Error for ConfigError {}

#[derive(Clone, Debug)]
pub struct Config {
    pub traces: Vec<Pattern>,
    pub paths: Vec<(String, PathBuf)>,
    pub deadlocks: Option<bool>,
    pub effort: Option<u64>,
    /// In MiB.
    pub max_memory: Option<u64>,
    pub rules: Vec<Rule>,
    suppression_files: Vec<PathBuf>,
    suppressions: Suppressions,
    pub record: Option<String>,
    pub warnings: Vec<String>,
}

/// Read first and alone, so that a newer file is refused for its version and not for its new keys.
#[derive(Deserialize)]
struct Header {
    version: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: Option<i64>,
    traces: Option<Spanned<Value>>,
    deadlocks: Option<Spanned<Value>>,
    effort: Option<Spanned<Value>>,
    max_memory: Option<Spanned<Value>>,
    record: Option<Spanned<Value>>,
    suppressions: Option<Spanned<Value>>,
    #[serde(default)]
    paths: BTreeMap<String, Spanned<Value>>,
    #[serde(default)]
    suppress: Vec<Spanned<SuppressTable>>,
}

type SuppressTable = BTreeMap<SuppressKey, Spanned<String>>;

#[derive(Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(field_identifier, rename_all = "lowercase")]
enum SuppressKey {
    Variable,
    Lock,
    File,
    Function,
    Library,
    Id,
    Reason,
}

impl Config {
    pub fn defaults(root: &Path) -> Self {
        Self {
            traces: vec![Pattern::folder(root, TRACE_DIR)],
            paths: Vec::new(),
            deadlocks: None,
            effort: None,
            max_memory: None,
            rules: Vec::new(),
            suppression_files: Vec::new(),
            suppressions: Suppressions::default(),
            record: None,
            warnings: Vec::new(),
        }
    }

    pub fn read(root: &Path) -> Result<Self, ConfigError> {
        let path = root.join(CONFIG_FILE);
        let bytes = match fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => vec![],
            Err(error) => {
                return Err(ConfigError {
                    path,
                    line: None,
                    cause: format!("cannot read the file: {error}"),
                });
            }
        };
        Self::parse(&bytes, root)
    }

    pub fn parse(content: &[u8], root: &Path) -> Result<Self, ConfigError> {
        let (path, text) = (root.join(CONFIG_FILE), spelling::text(content));
        let guess = spelling::guess(content).map(|it| format!("{}: {it}", path.display()));
        let mut config = Reader { root, path, text }.config()?;
        config.warnings.extend(guess);
        Ok(config)
    }
}

/// Leaves the rest of the file as it is, and writes nothing that could not be read back.
pub fn add_rule(root: &Path, id: &str, reason: &str) -> Result<u64, String> {
    let path = root.join(CONFIG_FILE);
    let old = match fs::read_to_string(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        read => read.map_err(|error| error.to_string())?,
    };
    let gap = match old.chars().last() {
        None => "",
        Some('\n') => "\n",
        Some(_) => "\n\n",
    };
    let [id, reason] = [id, reason].map(Value::from);
    let mut rule = format!("{gap}[[suppress]]\nid = {id}\nreason = {reason}\n");
    if old.contains("\r\n") {
        rule = rule.replace('\n', "\r\n");
    }
    let new = old + &rule;
    toml::from_str::<Document>(&new).map_err(|error| error.message().to_owned())?;
    let file = fs::File::options().create(true).append(true).open(path);
    let written = file.and_then(|mut file| file.write_all(rule.as_bytes()));
    written.map_err(|error| error.to_string())?;
    Ok(new.lines().count() as u64)
}

struct Reader<'a> {
    root: &'a Path,
    path: PathBuf,
    text: String,
}

impl Reader<'_> {
    fn config(&self) -> Result<Config, ConfigError> {
        if let Some(version) = self.deserialize::<Header>()?.version {
            self.check_version(&version)?;
        }
        let document: Document = self.deserialize()?;
        let rules = document.suppress.iter().map(|table| self.rule(table));
        let rules: Vec<_> = rules.collect::<Result<_, _>>()?;
        let unexplained = rules.iter().filter(|rule| rule.reason.trim().is_empty());
        let warnings = Vec::from_iter(unexplained.map(|Rule { line, .. }| {
            format!("{CONFIG_FILE}:{line}: this [[suppress]] rule gives no `reason`")
        }));
        let mut config = Config {
            traces: match &document.traces {
                Some(patterns) => self.traces(patterns)?,
                None => Config::defaults(self.root).traces,
            },
            paths: (document.paths.iter())
                .map(|(recorded, local)| self.prefixes(recorded, local))
                .collect::<Result<_, _>>()?,
            deadlocks: document
                .deadlocks
                .map(|it| self.deadlocks(&it))
                .transpose()?,
            effort: document.effort.map(|e| self.effort(&e)).transpose()?,
            max_memory: document
                .max_memory
                .map(|m| self.max_memory(&m))
                .transpose()?,
            rules,
            warnings,
            record: document.record.map(|r| self.record(&r)).transpose()?,
            ..Config::defaults(self.root)
        };
        if let Some(files) = &document.suppressions {
            self.add_lists(files, &mut config)?;
        }
        Ok(config)
    }

    fn add_lists(&self, files: &Spanned<Value>, config: &mut Config) -> Result<(), ConfigError> {
        let cause = "`suppressions` must name a file, such as \"tsan.supp\", or a list of files";
        let error = self.error(files.span(), cause);
        let named_by = format!("{CONFIG_FILE}:{}", error.line.unwrap_or(1));
        let one = std::slice::from_ref(files.get_ref());
        for file in files.get_ref().as_array().map_or(one, Vec::as_slice) {
            let name = file.as_str().filter(|name| !name.is_empty());
            let name = name.ok_or_else(|| error.clone())?;
            spelling::check_path(name).map_err(|cause| {
                self.error(files.span(), format!("bad path in `suppressions`: {cause}"))
            })?;
            config.add_list(self.root, name.replace('\\', "/").as_ref(), &named_by);
        }
        Ok(())
    }

    fn deserialize<T: DeserializeOwned>(&self) -> Result<T, ConfigError> {
        toml::from_str(&self.text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let cause = spelling::explain(error.message(), &self.text, span.start);
            self.error(span, cause)
        })
    }

    fn check_version(&self, version: &Spanned<Value>) -> Result<(), ConfigError> {
        let cause = match version.get_ref().as_integer() {
            Some(1..=VERSION) => return Ok(()),
            Some(newer) if newer > VERSION => format!(
                "this file is version {newer}, but this racelens reads up to version {VERSION}; \
                 upgrade racelens"
            ),
            _ => format!("`version` must be the number {VERSION}"),
        };
        Err(self.error(version.span(), cause))
    }

    fn traces(&self, patterns: &Spanned<Value>) -> Result<Vec<Pattern>, ConfigError> {
        let error = |cause: String| self.error(patterns.span(), cause);
        let texts: Option<Vec<&str>> = (patterns.get_ref().as_array())
            .and_then(|values| values.iter().map(Value::as_str).collect());
        texts
            .ok_or_else(|| {
                error("`traces` must be a list of patterns, such as [\"build/**/*.std\"]".into())
            })?
            .into_iter()
            .map(|text| {
                (spelling::check_path(text).and_then(|()| Pattern::new(self.root, text)))
                    .map_err(|cause| error(format!("bad pattern `{text}` in `traces`: {cause}")))
            })
            .collect()
    }

    fn rule(&self, table: &Spanned<SuppressTable>) -> Result<Rule, ConfigError> {
        let needs_key =
            "a [[suppress]] rule needs `variable`, `lock`, `file`, `function`, `library` or `id`";
        let needs_key = self.error(table.span(), needs_key);
        let mut rule = Rule {
            line: needs_key.line.unwrap_or(1),
            ..Rule::default()
        };
        for (key, value) in table.get_ref() {
            let text = value.get_ref();
            let bad = |error: globset::Error| {
                let cause = format!("bad pattern `{text}`: {}", error.kind());
                self.error(value.span(), cause)
            };
            match key {
                SuppressKey::Reason => rule.reason.clone_from(text),
                _ if text.is_empty() => return Err(self.error(value.span(), "the value is empty")),
                SuppressKey::Id => rule.id = Some(text.clone()),
                SuppressKey::Variable => rule.variable = Some(name_pattern(text).map_err(bad)?),
                SuppressKey::Lock => rule.lock = Some(name_pattern(text).map_err(bad)?),
                SuppressKey::Function => rule.function = Some(name_pattern(text).map_err(bad)?),
                SuppressKey::Library => rule.library = Some(name_pattern(text).map_err(bad)?),
                SuppressKey::File => rule.file = Some(file_pattern(text).map_err(bad)?),
            }
        }
        if rule.is_for_races() && rule.is_for_deadlocks() {
            let cause = "this [[suppress]] rule can match nothing: `variable` is only for races, \
                         and `lock` only for deadlocks";
            return Err(self.error(table.span(), cause));
        }
        rule.selects_anything().then_some(rule).ok_or(needs_key)
    }

    fn deadlocks(&self, value: &Spanned<Value>) -> Result<bool, ConfigError> {
        let cause = "`deadlocks` must be true or false";
        (value.get_ref().as_bool()).ok_or_else(|| self.error(value.span(), cause))
    }

    fn effort(&self, effort: &Spanned<Value>) -> Result<u64, ConfigError> {
        let steps = effort.get_ref().as_integer();
        steps
            .and_then(|n| u64::try_from(n).ok())
            .ok_or_else(|| self.error(effort.span(), "`effort` must be a whole number, 0 or more"))
    }

    fn max_memory(&self, limit: &Spanned<Value>) -> Result<u64, ConfigError> {
        let mib = limit.get_ref().as_integer().filter(|&mib| mib > 0);
        let cause = "`max_memory` must be a whole number of MiB, 1 or more";
        (mib.map(i64::unsigned_abs)).ok_or_else(|| self.error(limit.span(), cause))
    }

    fn record(&self, command: &Spanned<Value>) -> Result<String, ConfigError> {
        let text = command
            .get_ref()
            .as_str()
            .filter(|it| !it.trim().is_empty());
        let cause = "`record` must be a shell command, such as \"make && ./app\"";
        (text.map(String::from)).ok_or_else(|| self.error(command.span(), cause))
    }

    fn prefixes(
        &self,
        recorded: &str,
        local: &Spanned<Value>,
    ) -> Result<(String, PathBuf), ConfigError> {
        // TOML puts every key below a header into that table, so a misplaced setting lands here.
        let is_folder = |name| !self.root.join::<&str>(name).is_file();
        let is_setting = ["version", "traces", "effort", "record"].contains(&recorded)
            || recorded == "deadlocks" && local.get_ref().is_bool()
            || recorded == "max_memory" && local.get_ref().is_integer()
            || recorded == "suppressions" && !local.get_ref().as_str().is_some_and(is_folder);
        let cause = match local.get_ref().as_str() {
            _ if is_setting => format!(
                "`{recorded}` stands inside [paths]; move it above that line \
                 (to map a folder of that name, write \"{recorded}/\")"
            ),
            Some(local) => match spelling::check_path(recorded).and(spelling::check_path(local)) {
                Ok(()) => {
                    let local = self.root.join(local.replace('\\', "/"));
                    return Ok((recorded.to_owned(), normalize(&local)));
                }
                Err(cause) => format!("bad path in [paths]: {cause}"),
            },
            None => format!("`{recorded}` in [paths] must be a folder in quotes, such as \".\""),
        };
        Err(self.error(local.span(), cause))
    }

    fn error(&self, span: Range<usize>, cause: impl Into<String>) -> ConfigError {
        let before = &self.text.as_bytes()[..span.start.min(self.text.len())];
        ConfigError {
            path: self.path.clone(),
            line: Some(1 + memchr::memchr_iter(b'\n', before).count() as u64),
            cause: cause.into(),
        }
    }
}
